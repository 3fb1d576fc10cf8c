/* Runs the real gateway against a capture, and fails the test unless all that the capture says comes true. */
#ifndef TESTS_PLAYBACK_H
#define TESTS_PLAYBACK_H

#include "support/rig.h"

/* The device is called "device". `file` is for messages; a profile that is a file must be among the test files. */
void playback(const char *file, const char *text);
/* Likewise for the lines of a capture without its head. The rig goes on running afterwards. */
void playback_lines(const char *profile, const char *lines);
/* A teardown, which also stops the rig. */
int playback_end(void **state);

#endif
