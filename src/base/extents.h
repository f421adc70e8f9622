/* Sets of byte offsets, kept as sorted extents that neither overlap nor touch. Zeroed, a set is
 * empty. A function that returns false ran out of memory and left its target as it was. */
#pragma once

#include "base/common.h"

/* The bytes from `start` up to, and not including, `end`. Empty unless start < end. */
struct extent {
    uint64_t start, end;
};

#define EXTENT_ALL ((struct extent){0, UINT64_MAX})

struct extents {
    struct extent *items;
    size_t count, capacity;
    uint64_t bytes; /* in all items together */
};

static inline uint64_t extent_length(struct extent extent)
{
    return extent.start < extent.end ? extent.end - extent.start : 0;
}

static inline struct extent extent_overlap(struct extent a, struct extent b)
{
    return (struct extent){max_u64(a.start, b.start), min_u64(a.end, b.end)};
}

static inline bool extent_contains(struct extent extent, uint64_t offset)
{
    return extent.start <= offset && offset < extent.end;
}

/* From the first byte of a set, which must not be empty, to its last. */
static inline struct extent extents_hull(const struct extents *set)
{
    return (struct extent){set->items[0].start, set->items[set->count - 1].end};
}

/* Constant time at the end of the set. */
bool extents_add(struct extents *set, struct extent extent);
bool extents_remove(struct extents *set, struct extent extent);

/* Each combines `set` with `other` in place, in linear time. */
bool extents_unite(struct extents *set, const struct extents *other);
bool extents_subtract(struct extents *set, const struct extents *other);
bool extents_intersect(struct extents *set, const struct extents *other);
/* Unites or subtracts on just the items that `other`, which must not be empty, can touch. A small
 * change then costs a long set no more than a memmove. */
bool extents_edit(struct extents *set, const struct extents *other,
                  bool (*operation)(struct extents *, const struct extents *));
/* Makes the part of `set` that lies `within` equal to `part`, which must lie there too. It moves
 * the rest of a long set once at most. */
bool extents_replace(struct extents *set, struct extent within, const struct extents *part);
/* Drops all but the first so many bytes. */
void extents_keep_first(struct extents *set, uint64_t bytes);
/* Makes `copy` the part of `set` that lies `within`. */
bool extents_slice(struct extents *copy, const struct extents *set, struct extent within);

/* The index of the first item that ends after `offset`, or `count`. */
size_t extents_seek(const struct extents *set, uint64_t offset);
/* The first run of members, or of non-members, `within`. Empty, at its end, if there is none. */
struct extent extents_first_run(const struct extents *set, struct extent within);
struct extent extents_first_gap(const struct extents *set, struct extent within);
uint64_t extents_bytes_within(const struct extents *set, struct extent within);
uint64_t extents_bytes_shared(const struct extents *a, const struct extents *b);
bool extents_equal(const struct extents *a, const struct extents *b);

void extents_clear(struct extents *set);
void extents_free(struct extents *set);
