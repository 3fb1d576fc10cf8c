/* Payloads, through the whole bridge and onto the wire. The first byte picks the topic. */
#include "av2mqtt/base/text.h"
#include "fuzz/fuzz.h"
#include "support/rig.h"

static void on_frame(const struct rig_line *line, const char *text)
{
    /* Whatever the payload, a frame has its protocol's shape. */
    if (line == &rig.lines[0])
        require(text[0] == 'Y' && text_same(text + 1 + strspn(text + 1, " -0123456789"), "\\r") &&
                count_of(text, " ") <= 3);
    else if (line == &rig.lines[1])
        require(strlen(text) == 10);
    else if (line == &rig.lines[2])
        require(count_of(text, "\\r") == 1);
}

static void on_result(const char *topic, json_t *result)
{
    (void)topic;
    require(json_is_string(json_object_get(result, "status")));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const char *const topics[] = {
        "av/vp724/set",
        "av/vp724/set/input",
        "av/vp724/set/mute",
        "av/vp724/set/timing_pixel_clock",
        "av/vp724/set/key",
        "av/wall/set",
        "av/wall/set/window",
        "av/wall/get/signal",
        "av/amp/set/volume",
        "av/amp/set/input",
        "av/gateway/set",
        "av/gateway/set/scene",
        "av/gateway/meta",
        "av/amp/raw",
        "av/open/raw",
        "av/gateway/watch",
        "source",
        "button",
    };
    if (!rig.bridge) {
        setenv("CMOCKA_TEST_ABORT", "1", 1);
        rig_start("homeassistant = { enabled = false; }; devices = (" SCALER ", " WALL
                  ", { name = \"amp\"; profile = \"denon\"; port = \"/dev/amp\"; },"
                  "{ name = \"open\"; profile = \"denon\"; port = \"/dev/open\"; allow_raw = true; });"
                  "mappings = ({ topic = \"source\"; device = \"wall\"; property = \"input\"; values = ((\"cam\", "
                  "\"V1\")); });"
                  "scenes = ({ name = \"show\"; steps = ({ wall = { brightness = 2; }; }); }); triggers = ({ topic = "
                  "\"button\"; field = \"a.0.b\"; equals = 1; scene = \"show\"; }, { topic = \"button\"; field = "
                  "\"id\"; above = 1; scene = \"show\"; });");
        rig.on_frame = on_frame;
        rig.on_result = on_result;
    }
    if (!size)
        return 0;
    const char *topic = topics[data[0] % COUNT(topics)];
    struct message *message =
        message_new(memory_text(topic), memory_copy(data + 1, size - 1), text_same(topic, "av/gateway/meta"));
    message->length = size - 1;
    rig_deliver(message);
    rig_run(20);
    return 0;
}
