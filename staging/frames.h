/* A title as staging sees it: frames in file order. Every byte of the file belongs to exactly one
 * frame or else to the header. */
#pragma once

#include "base/text.h"

#define FRAMES_MAX 4000000 /* 18 hours at 60 frames a second */

struct frame {
    uint64_t offset;
    double time; /* seconds from the first frame; never goes back */
    uint32_t size;
    bool key;
};

struct frame_table {
    struct frame *frames;
    size_t count, capacity;
    uint64_t file_size;
    char format[16]; /* the container or trace family, such as "mp4" */
};

/* Part of the catalog's format. Decoding trusts nothing, and returns false on nonsense. */
void frames_encode(const struct frame_table *table, struct text *out);
bool frames_decode(struct frame_table *table, const void *data, size_t length);

void frames_free(struct frame_table *table);
