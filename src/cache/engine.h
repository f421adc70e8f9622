/* What the engine's files share.
 *
 *   cache.c    the cache, its settings and its titles
 *   holding.c  the only place where held bytes change, and so where they are counted
 *   offer.c    which offered bytes are taken
 *   evict.c    what goes to make room for them
 *   play.c     what plays earn
 *   limit.c    a capacity below the size
 *   weights.c  service classes
 *   scores.c   what outlasts a title's removal, and a restart */
#pragma once

#include "cache/cache.h"
#include "replace/policy.h"

enum grade { GRADE_HEADER, GRADE_STAGED, GRADE_SPARE, GRADE_COUNT };

/* Plays, each of which counts half as much after HEAT_HALF_LIFE. It ranks spare bytes. */
struct heat {
    double plays, at;
};

#define HEAT_HALF_LIFE 86400.0

/* What every request touches comes first, up to the item's scores: cache_prefetch counts on that.
 */
struct cache_title {
    uint64_t size, footprint;
    uint64_t bytes[GRADE_COUNT];
    struct list once_link;
    struct heap_link spare_node;
    uint64_t spare_end; /* it holds no spare byte from here on */
    uint32_t demands;
    bool awaits_plan;
    struct item item;
    struct extent whole; /* from 0 to `size`; see holding.c */
    void *owner;
    uint64_t key;
    uint64_t pinned; /* the room that it is owed beyond a limit */
    struct heat heat;
    struct list link;
};

enum { GHOST_PAGES = 512 };

struct cache {
    struct policy *policy;
    uint64_t capacity, window, block, max_titles; /* none is 0, but for the capacity */
    uint64_t size, limit; /* as configured, and as tuned or 0; `capacity` follows from them */
    uint64_t pinned;      /* the sum of the titles', which is kept up only while there is a limit */
    bool keep_spare;
    uint64_t footprint, bytes[GRADE_COUNT];
    size_t holders;               /* titles that hold anything */
    struct list titles;           /* all of them */
    struct list once;             /* holders that were played at most once, oldest first */
    struct heap spare;            /* holders of spare bytes, coolest first */
    struct cache_title *expected; /* NULL, or room for the first `expected_count` titles */
    size_t expected_count, added;
    struct extents hits; /* scratch for play.c, to keep allocation off the hit path */
    void (*on_drop)(void *context, void *owner, struct extent within);
    void *context;
    struct ghost *ghosts[GHOST_PAGES]; /* of removed titles; each page is made when first needed */
};

static inline struct cache_title *title_of(const struct item *item)
{
    return item ? CONTAINER_OF(item, struct cache_title, item) : NULL;
}

static inline bool title_was_replayed(const struct cache_title *title)
{
    return title->item.history.plays > 1;
}

static inline uint64_t cache_room(const struct cache *cache)
{
    return cache->capacity - min_u64(cache->capacity, cache->footprint);
}

/* A set of one extent, or none, that borrows its storage: it must not be changed or freed. */
static inline struct extents set_of(struct extent *extent)
{
    uint64_t length = extent_length(*extent);
    return (struct extents){.items = extent, .count = length > 0, .bytes = length};
}

/* holding.c. A function that returns false ran out of memory, and changed nothing in the title. */

/* Makes `out` those of `bytes` that lie `within` and have this grade in the title. */
bool holding_select(const struct cache_title *title, enum grade grade, const struct extents *bytes,
                    struct extent within, struct extents *out);
/* How many bytes of this grade the plan has that are not held. Not for spare bytes. */
uint64_t holding_lack(const struct cache_title *title, enum grade grade);
/* The footprint that these bytes, none of which is held, would add. */
uint64_t holding_growth(const struct cache *cache, const struct cache_title *title,
                        const struct extents *bytes);
/* Cuts them down to the earliest that add no more than `room`. */
void holding_fit(const struct cache *cache, const struct cache_title *title, struct extents *bytes,
                 uint64_t room);
/* The bytes are all of one grade. To be added none may be held, and to be removed all must be. */
bool holding_add(struct cache *cache, struct cache_title *title, enum grade grade,
                 const struct extents *bytes, double now);
bool holding_remove(struct cache *cache, struct cache_title *title, enum grade grade,
                    const struct extents *bytes);
void holding_clear(struct cache *cache, struct cache_title *title);
/* Counts a title's bytes anew, after a change of plan or of blocks. */
void holding_recount(struct cache *cache, struct cache_title *title);
/* Makes sure that the lists have room for one more holder. */
bool holding_reserve(struct cache *cache);
/* Puts a title where its heat and its plays say, among those with spare bytes or played once. */
void holding_relist(struct cache *cache, struct cache_title *title);

/* evict.c */

/* What room is wanted for, which settles what may go. */
enum claim {
    CLAIM_SPARE,
    CLAIM_UNPLANNED, /* bytes of a title that awaits its plan */
    CLAIM_STAGED,    /* or header */
};

/* Drops something toward `need` bytes of room for `title`, which is locked, or with NULL for the
 * cache's own sake. False when nothing may go. */
bool evict_some(struct cache *cache, const struct cache_title *title, enum claim claim,
                uint64_t need, double now);
/* Whether the title is hot while others were played once, so that it need not outrank them. */
bool evict_favours(const struct cache *cache, const struct cache_title *title, double now);
/* The title whose header or staged bytes would go next for those of this one; NULL if none would,
 * or spare bytes would go first. */
struct item *evict_foresee(struct cache *cache, const struct cache_title *title, double now);
/* Drops all that a holder has. Always true. */
bool evict_title(struct cache *cache, struct cache_title *title);
/* Drops some whole title, to make a place for this one. */
bool evict_holder(struct cache *cache, const struct cache_title *title, double now);
/* Evicts until the cache is within its limits, or only pinned bytes are left. */
void evict_excess(struct cache *cache, double now);
/* Applies the rule for spare bytes to a title. */
void evict_unwanted_spare(struct cache *cache, struct cache_title *title);

/* limit.c. The second is for a title whose pins or plan have changed under a limit. */
void limit_apply(struct cache *cache);
void limit_recount(struct cache *cache, struct cache_title *title);

/* offer.c: the fast way in for a title that has no plan and holds nothing. */
void offer_object(struct cache *cache, struct cache_title *title, double now);

/* scores.c */
void scores_remember(struct cache *cache, const struct cache_title *title);
void scores_recall(struct cache *cache, struct cache_title *title);
void scores_forget_removed(struct cache *cache);
/* Hands the policy every holder that it does not have, least valued first. */
void scores_order_titles(struct cache *cache, double now);
