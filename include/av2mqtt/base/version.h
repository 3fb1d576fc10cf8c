/* The Makefile and the packaging read the version from this line. */
#ifndef AV2MQTT_BASE_VERSION_H
#define AV2MQTT_BASE_VERSION_H

#define AV2MQTT_VERSION "0.2.0"

#endif
