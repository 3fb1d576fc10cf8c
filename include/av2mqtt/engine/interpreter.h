/* What a device's answers and silences mean: for its condition, its readings and its power_state. */
#ifndef AV2MQTT_ENGINE_INTERPRETER_H
#define AV2MQTT_ENGINE_INTERPRETER_H

#include "av2mqtt/engine/outcome.h"
#include "av2mqtt/engine/task.h"
#include "av2mqtt/engine/write.h"

struct interpreter *interpreter_new(const struct parts *parts, const struct write *write);
void interpreter_free(struct interpreter *interpreter);

/* `heard` is what came in place of a valid reply, as printable text. The outcome lasts until the next call. */
struct outcome interpreter_take_answer(struct interpreter *interpreter, const struct task *task,
                                       const struct answer *answer, const char *heard, time_us now);
void interpreter_take_unasked(struct interpreter *interpreter, const struct answer *answer, time_us now);
/* Brings the readings into line with a condition that has changed by itself. */
void interpreter_follow_condition(struct interpreter *interpreter, time_us now);
/* Names what came in place of the last reply; `otherwise` is for when nothing did. The caller frees the text. */
char *interpreter_explain_silence(const struct interpreter *interpreter, const char *otherwise);

#endif
