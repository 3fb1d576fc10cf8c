/* Sets a serial port up without libserialport, which opens only what it finds under its own name in /sys/class/tty:
 * not a pseudo-terminal, and not the node that a container gets under another name. Only io/ includes this. */
#ifndef AV2MQTT_IO_TERMINAL_H
#define AV2MQTT_IO_TERMINAL_H

#include "av2mqtt/model/profile.h"

#include <sys/stat.h>

bool terminal_is_pseudo(const struct stat *status);
/* Raw, with no flow control. False with the cause in errno. */
bool terminal_set_up(int descriptor, const struct line_format *format);

#endif
