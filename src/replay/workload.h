/* What is replayed: titles with their frames, or else plain objects, and the requests for them. */
#pragma once

#include "replay/replay.h"
#include "replay/spool.h"

#define WORKLOAD_TITLES_MAX (INT32_MAX - 1)
#define USUAL_PLAY_GAP 30.0 /* seconds from one play to the next, where nothing says otherwise */

/* A run of another table's frames, each scaled in size: a title that costs no memory. */
struct cut {
    const struct frame *frames;
    size_t count;
    uint64_t base; /* the offset in that table at which the title begins */
    double scale;
};

struct workload {
    size_t count, capacity; /* of titles or objects */
    uint64_t *sizes;
    struct cut *cuts; /* NULL for objects */
    struct source *sources;
    struct spool spool;
    const struct classes *classes; /* set before the first title, or NULL */
    uint8_t *class_of;             /* each title, if there are classes */
    bool needs_future; /* set before workload_finish, for a policy that reads the future */
    bool is_unsized;   /* no sizes were given, so each object counts as 1 */
};

/* Takes over a table for cuts to refer to. NULL on failure. */
const struct frame_table *workload_keep(struct workload *workload, struct frame_table *table,
                                        struct failure *failure);
/* A workload has only cuts, or only objects. */
bool workload_add_cut(struct workload *workload, struct cut cut, uint64_t size,
                      struct failure *failure);
bool workload_add_object(struct workload *workload, uint64_t size, struct failure *failure);

/* Puts a title in the class that its path, unescaped, matches. Until then it is in the last. */
void workload_classify(struct workload *workload, size_t title, const char *path);

/* Of all its titles or objects together. */
uint64_t workload_bytes(const struct workload *workload);
/* Bits a second, over all its titles. */
uint64_t workload_mean_rate(const struct workload *workload);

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
