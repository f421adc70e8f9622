#include "base/extents.h"

#include <stdlib.h>
#include <string.h>

/* Most sets are one extent; those that are more are soon many. */
static bool reserve(struct extents *set, size_t count)
{
    if (count <= set->capacity)
        return true;
    size_t capacity = max_u64(count, set->capacity == 1 ? 8 : set->capacity * 2);
    struct extent *items = reallocarray(set->items, capacity, sizeof *items);
    if (!items)
        return false;
    set->items = items;
    set->capacity = capacity;
    return true;
}

/* Puts `count` new items in the place of items `first` up to `last`. */
static bool splice(struct extents *set, size_t first, size_t last, const struct extent *items,
                   size_t count)
{
    if (first == last && count == 0)
        return true;
    if (!reserve(set, set->count - (last - first) + count))
        return false;
    for (size_t i = first; i < last; i++)
        set->bytes -= extent_length(set->items[i]);
    if (last < set->count && count != last - first)
        memmove(set->items + first + count, set->items + last, (set->count - last) * sizeof *items);
    for (size_t i = 0; i < count; i++) {
        set->items[first + i] = items[i];
        set->bytes += extent_length(items[i]);
    }
    set->count = set->count - (last - first) + count;
    return true;
}

size_t extents_seek(const struct extents *set, uint64_t offset)
{
    size_t low = 0, high = set->count;
    if (high == 0 || set->items[high - 1].end <= offset)
        return high;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (set->items[middle].end <= offset)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

bool extents_add(struct extents *set, struct extent extent)
{
    if (!extent_length(extent))
        return true;
    size_t first = set->count;
    if (first < set->capacity && (first == 0 || set->items[first - 1].end < extent.start)) {
        set->items[set->count++] = extent; /* how most sets are built */
        set->bytes += extent_length(extent);
        return true;
    }
    if (first > 0 && set->items[first - 1].start <= extent.start)
        first -= set->items[first - 1].end >= extent.start;
    else
        first = extent.start ? extents_seek(set, extent.start - 1) : 0;
    struct extent joined = extent;
    size_t last = first;
    for (; last < set->count && set->items[last].start <= joined.end; last++) {
        joined.start = min_u64(joined.start, set->items[last].start);
        joined.end = max_u64(joined.end, set->items[last].end);
    }
    return splice(set, first, last, &joined, 1);
}

bool extents_remove(struct extents *set, struct extent extent)
{
    if (!extent_length(extent))
        return true;
    size_t first = extents_seek(set, extent.start), last = first;
    while (last < set->count && set->items[last].start < extent.end)
        last++;
    if (first == last)
        return true;
    struct extent stubs[2];
    size_t count = 0;
    if (set->items[first].start < extent.start)
        stubs[count++] = (struct extent){set->items[first].start, extent.start};
    if (set->items[last - 1].end > extent.end)
        stubs[count++] = (struct extent){extent.end, set->items[last - 1].end};
    return splice(set, first, last, stubs, count);
}

/* Ends an operation that built its result on the side. */
static bool adopt(struct extents *set, struct extents *result, bool built)
{
    extents_free(built ? set : result);
    if (built)
        *set = *result;
    return built;
}

bool extents_unite(struct extents *set, const struct extents *other)
{
    if (other->count <= 1)
        return other->count == 0 || extents_add(set, other->items[0]);
    struct extents result = {0};
    bool built = reserve(&result, set->count + other->count);
    for (size_t i = 0, j = 0; built && (i < set->count || j < other->count);) {
        bool mine =
            j == other->count || (i < set->count && set->items[i].start < other->items[j].start);
        built = extents_add(&result, mine ? set->items[i++] : other->items[j++]);
    }
    return adopt(set, &result, built);
}

bool extents_subtract(struct extents *set, const struct extents *other)
{
    if (set->count == 0 || other->count == 0)
        return true;
    struct extents result = {0};
    bool built = true;
    size_t j = extents_seek(other, set->items[0].start);
    for (size_t i = 0; built && i < set->count; i++) {
        struct extent rest = set->items[i];
        for (; built && j < other->count && other->items[j].start < rest.end; j++) {
            built = extents_add(&result, (struct extent){rest.start, other->items[j].start});
            rest.start = max_u64(rest.start, other->items[j].end);
            if (other->items[j].end > rest.end)
                break; /* it reaches into the next item too */
        }
        built = built && extents_add(&result, rest);
    }
    return adopt(set, &result, built);
}

/* Walks two sets in step; false when they share nothing more. */
static bool next_shared(const struct extents *a, const struct extents *b, size_t at[2],
                        struct extent *shared)
{
    while (at[0] < a->count && at[1] < b->count) {
        *shared = extent_overlap(a->items[at[0]], b->items[at[1]]);
        at[a->items[at[0]].end < b->items[at[1]].end ? 0 : 1]++;
        if (extent_length(*shared))
            return true;
    }
    return false;
}

bool extents_intersect(struct extents *set, const struct extents *other)
{
    struct extents result = {0};
    struct extent shared;
    size_t at[2] = {0, set->count ? extents_seek(other, set->items[0].start) : 0};
    bool built = true;
    while (built && next_shared(set, other, at, &shared))
        built = extents_add(&result, shared);
    return adopt(set, &result, built);
}

uint64_t extents_bytes_shared(const struct extents *a, const struct extents *b)
{
    struct extent shared;
    size_t at[2] = {0, a->count ? extents_seek(b, a->items[0].start) : 0};
    uint64_t bytes = 0;
    while (next_shared(a, b, at, &shared))
        bytes += extent_length(shared);
    return bytes;
}

bool extents_slice(struct extents *copy, const struct extents *set, struct extent within)
{
    struct extents result = {0};
    bool built = true;
    for (size_t i = extents_seek(set, within.start);
         built && i < set->count && set->items[i].start < within.end; i++)
        built = extents_add(&result, extent_overlap(set->items[i], within));
    return adopt(copy, &result, built);
}

bool extents_edit(struct extents *set, const struct extents *other,
                  bool (*operation)(struct extents *, const struct extents *))
{
    struct extent hull = extents_hull(other);
    size_t first = extents_seek(set, hull.start), last = extents_seek(set, hull.end);
    first -= first > 0;
    last += last < set->count;
    if (last - first == set->count)
        return operation(set, other);

    struct extents part = {0};
    struct extent around = {set->items[first].start, set->items[last - 1].end};
    bool done = extents_slice(&part, set, around) && operation(&part, other) &&
                splice(set, first, last, part.items, part.count);
    extents_free(&part);
    return done;
}

bool extents_replace(struct extents *set, struct extent within, const struct extents *part)
{
    /* The items that reach into it or touch it, of which the outer two may leave stubs. */
    size_t first = within.start ? extents_seek(set, within.start - 1) : 0;
    size_t last = extents_seek(set, within.end);
    last += last < set->count && set->items[last].start <= within.end;
    struct extents joined = {0};
    bool done = extents_unite(&joined, part);
    if (done && first < last)
        done = extents_add(&joined, (struct extent){set->items[first].start, within.start}) &&
               extents_add(&joined, (struct extent){within.end, set->items[last - 1].end});
    done = done && splice(set, first, last, joined.items, joined.count);
    extents_free(&joined);
    return done;
}

void extents_keep_first(struct extents *set, uint64_t bytes)
{
    while (set->bytes > bytes) {
        struct extent *last = &set->items[set->count - 1];
        uint64_t cut = min_u64(extent_length(*last), set->bytes - bytes);
        last->end -= cut;
        set->bytes -= cut;
        set->count -= last->start == last->end;
    }
}

struct extent extents_first_run(const struct extents *set, struct extent within)
{
    size_t i = extents_seek(set, within.start);
    if (i == set->count || !extent_length(extent_overlap(set->items[i], within)))
        return (struct extent){within.end, within.end};
    return extent_overlap(set->items[i], within);
}

struct extent extents_first_gap(const struct extents *set, struct extent within)
{
    size_t i = extents_seek(set, within.start);
    if (i < set->count && set->items[i].start <= within.start)
        within.start = set->items[i++].end;
    if (within.start >= within.end)
        return (struct extent){within.end, within.end};
    if (i < set->count)
        within.end = min_u64(within.end, set->items[i].start);
    return within;
}

uint64_t extents_bytes_within(const struct extents *set, struct extent within)
{
    uint64_t bytes = 0;
    for (size_t i = extents_seek(set, within.start);
         i < set->count && set->items[i].start < within.end; i++)
        bytes += extent_length(extent_overlap(set->items[i], within));
    return bytes;
}

bool extents_equal(const struct extents *a, const struct extents *b)
{
    return a->count == b->count &&
           (a->count == 0 || memcmp(a->items, b->items, a->count * sizeof *a->items) == 0);
}

void extents_clear(struct extents *set)
{
    set->count = 0;
    set->bytes = 0;
}

void extents_free(struct extents *set)
{
    free(set->items);
    *set = (struct extents){0};
}
