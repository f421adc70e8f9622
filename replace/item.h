/* A title as a policy sees it. The engine owns items and writes all but the policy's own fields. */
#pragma once

#include "base/list.h"
#include "replace/heap.h"
#include "staging/plan.h"

enum { ITEM_SCORES = 4 };

/* What is known of a title's past. It outlasts the title's bytes and a restart, and the engine
 * keeps it for a bounded number of removed titles, so no policy needs a table of ghosts. */
struct history {
    double used_at;
    uint64_t stamp;             /* orders last uses, also within one instant */
    uint64_t request;           /* the cache's count of requests at the last use */
    uint64_t gap;               /* requests between the last two uses; 0 before the second */
    uint64_t plays;             /* ever */
    uint64_t uses;              /* plays since it was stored, with the one that brought it */
    double scores[ITEM_SCORES]; /* the policy's own: finite, not negative, and zero at first */
};

/* Zero where unknown. */
struct item_hints {
    double fetch_seconds, transcode_seconds; /* the latter below zero if done, but not timed */
    double expires_at;
    uint64_t next_use;
};

struct item {
    struct list link; /* the policy's own, as are `node` and `extra` */
    uint32_t locks;   /* while there are any, it is no victim */
    bool stored;      /* it holds bytes, and so stands in the policy's order */
    uint8_t class;    /* its service class; 0 while there are none */
    uint64_t size;    /* of its header and staged bytes when all are held; at least 1 */
    uint64_t demoted; /* what it counts for in the victim cache; 0 outside */
    const struct plan *plan;
    struct extents held;
    struct heap_link node;
    void *extra; /* one allocation, freed with the title's last byte */
    struct history history;
    struct item_hints hints;
};

/* The bytes that a policy gives up. The engine takes whole units from the end of `within`
 * backwards, as many as it needs; from a whole-object policy it takes the title. */
struct victim {
    struct item *item; /* NULL when there is none */
    struct extent within;
};

static inline struct victim victim_whole(struct item *item)
{
    return (struct victim){item, EXTENT_ALL};
}

/* A title with no plan is one unit. Header bytes count to the nearest. */
size_t item_unit_count(const struct item *item);
size_t item_unit_at(const struct item *item, uint64_t offset);
/* From the start of unit `first` to the end of unit `last`. */
struct extent item_units(const struct item *item, size_t first, size_t last);

/* Where the last held byte below `limit` ends, header aside; 0 if there is none. */
uint64_t item_held_end(const struct item *item, uint64_t limit);
