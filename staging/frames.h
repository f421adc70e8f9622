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
    double last_duration; /* of a segment, whose playlist tells; else 0. It is not stored */
    char format[16];      /* the container or trace family, such as "mp4" */
};

/* False when the table holds FRAMES_MAX frames, or memory runs out. */
bool frames_append(struct frame_table *table, struct frame frame);

/* When frame `index` gives way to the next. Unless the table knows better, the last frame
 * lasts as long as the one before it. */
static inline double frames_end_time(const struct frame_table *table, size_t index)
{
    const struct frame *frame = &table->frames[index];
    if (index + 1 < table->count)
        return frame[1].time;
    if (table->last_duration > 0)
        return frame->time + table->last_duration;
    return index ? 2 * frame->time - frame[-1].time : frame->time;
}

double frames_duration(const struct frame_table *table);
/* In all frames together: the file, less its header. */
uint64_t frames_bytes(const struct frame_table *table);
/* In bits a second; 0 for a title that takes no time. */
uint64_t frames_mean_rate(const struct frame_table *table);

/* Part of the catalog's format. Decoding trusts nothing, and returns false on nonsense. */
void frames_encode(const struct frame_table *table, struct text *out);
bool frames_decode(struct frame_table *table, const void *data, size_t length);

void frames_free(struct frame_table *table);
