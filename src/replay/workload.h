/* What is replayed: titles with their frames, or else plain objects, and the requests for them. */
#pragma once

#include "replay/cut.h"
#include "replay/replay.h"
#include "replay/spool.h"

#define WORKLOAD_TITLES_MAX (INT32_MAX - 1)
#define USUAL_PLAY_GAP 30.0 /* seconds from one play to the next, where nothing says otherwise */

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
