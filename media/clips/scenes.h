/* Made-up pictures for the demo: a calm landscape rolls by, and now and then the sky fills with
 * sparks. Encoded at a constant quality, that gives a bit rate as bursty as a film's. Pure. */
#pragma once

#include "base/common.h"

enum {
    SCENE_WIDTH = 640,
    SCENE_HEIGHT = 360,
    SCENE_BYTES = SCENE_WIDTH * SCENE_HEIGHT * 3 / 2, /* I420 */
    SCENE_COUNT = 4,
};

const char *scene_name(size_t number);
/* The picture at `time` of a clip that lasts `duration`. */
void scene_draw(size_t number, double time, double duration, uint8_t picture[SCENE_BYTES]);
