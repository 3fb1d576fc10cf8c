/* What one whole message of a text or binary device means. */
#ifndef AV2MQTT_DRIVERS_JUDGE_H
#define AV2MQTT_DRIVERS_JUDGE_H

#include "av2mqtt/drivers/protocol.h"

/* The reply to one read, which may take several messages. Zeroed for each request. */
struct gathering {
    int report_count; /* in the session's reports */
    bool has_awaited; /* so the read has its answer, even if no more comes */
};

/* VERDICT_PAUSE if the read has its answer, but more may follow. `sent` is the last request. Leaves `raw` empty. */
struct answer judge_message(struct session *session, struct gathering *gathering, const struct request *request,
                            struct matcher *message, const struct frame *sent);
/* The answer of a read for which no more has come. */
struct answer judge_conclude(const struct session *session, struct gathering *gathering);
/* What a pattern's find says about its property. */
struct report judge_report(const struct profile *profile, int property, const struct found *found);

#endif
