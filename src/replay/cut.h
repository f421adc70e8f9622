/* A run of another table's frames, each scaled in size: a title that costs no memory. */
#pragma once

#include "staging/plan.h"

struct cut {
    const struct frame *frames;
    size_t count;
    uint64_t base; /* the offset in that table at which the title begins */
    double scale;
};

static inline uint64_t cut_scale(const struct cut *cut, uint64_t offset)
{
    return (uint64_t)(int64_t)((double)(int64_t)(offset - cut->base) * cut->scale);
}

/* Where a frame's bytes start and end in the title, and when its showing does. */
static inline uint64_t cut_start(const struct cut *cut, size_t frame)
{
    return cut_scale(cut, cut->frames[frame].offset);
}

static inline uint64_t cut_end(const struct cut *cut, size_t frame)
{
    return cut_scale(cut, cut->frames[frame].offset + cut->frames[frame].size);
}

static inline double cut_start_time(const struct cut *cut, size_t frame)
{
    return cut->frames[frame].time - cut->frames[0].time;
}

static inline double cut_end_time(const struct cut *cut, size_t frame)
{
    if (frame + 1 < cut->count)
        return cut_start_time(cut, frame + 1);
    return frame ? 2 * cut_start_time(cut, frame) - cut_start_time(cut, frame - 1) : 0;
}

static inline double cut_duration(const struct cut *cut)
{
    return cut_end_time(cut, cut->count - 1);
}

/* The last frame that starts at or before this point, or else 0. */
size_t cut_frame_at_time(const struct cut *cut, double time);
size_t cut_frame_at(const struct cut *cut, uint64_t offset);
/* The last key frame at or before this one, or else 0. */
size_t cut_key_before(const struct cut *cut, size_t frame);
/* NULL when memory runs out. */
struct plan *cut_plan(const struct cut *cut, uint64_t size, const struct plan_terms *terms);
