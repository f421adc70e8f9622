#include "staging/frames.h"

#include <stdlib.h>

bool frames_append(struct frame_table *table, struct frame frame)
{
    if (table->count >= FRAMES_MAX)
        return false;
    if (table->count == table->capacity) {
        size_t capacity = min_u64(max_u64(2 * table->capacity, 256), FRAMES_MAX);
        struct frame *frames = realloc(table->frames, capacity * sizeof *frames);
        if (!frames)
            return false;
        table->frames = frames;
        table->capacity = capacity;
    }
    table->frames[table->count++] = frame;
    return true;
}

double frames_duration(const struct frame_table *table)
{
    return table->count ? frames_end_time(table, table->count - 1) : 0;
}

uint64_t frames_bytes(const struct frame_table *table)
{
    uint64_t bytes = 0;
    for (size_t i = 0; i < table->count; i++)
        bytes += table->frames[i].size;
    return bytes;
}

uint64_t frames_mean_rate(const struct frame_table *table)
{
    double duration = frames_duration(table);
    double rate = duration > 0 ? 8 * (double)frames_bytes(table) / duration : 0;
    return rate < 0x1p59 ? (uint64_t)(rate + 0.5) : UINT64_C(1) << 59;
}

void frames_free(struct frame_table *table)
{
    free(table->frames);
    *table = (struct frame_table){0};
}
