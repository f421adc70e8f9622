/* The containers that weir indexes, and how each is recognised and read. */
#pragma once

#include "media/index/input.h"
#include "media/index/outline.h"

/* The part of the file that libavformat must see to learn every frame. Empty if there is none. */
struct index_place {
    uint64_t start, end;
};

struct container {
    const char *name;    /* for users; NULL to take libavformat's */
    const char *demuxer; /* libavformat's name for it; of a list, it picks one by content */
    bool (*matches)(const uint8_t *start, size_t length);
    /* Optional. False, with the reason in the outline's failure, if the file is broken. */
    bool (*find_index)(struct input *input, struct outline *outline, struct index_place *place);
    outline_step *step;      /* optional; follows a scan */
    unsigned packet_head;    /* bytes before each packet that its index entry's size leaves out */
    bool no_decode_times;    /* it stores only the times at which frames are shown */
    bool needs_decoder;      /* to learn how long a packet lasts */
    bool counts_sound_bytes; /* its index may give sound's times in bytes */
};

/* NULL if the bytes begin none of them. */
const struct container *container_recognise(const uint8_t *start, size_t length);
