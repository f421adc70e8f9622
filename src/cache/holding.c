#include "cache/engine.h"

#include "replace/measures.h"

bool holding_select(const struct cache_title *title, enum grade grade, const struct extents *bytes,
                    struct extent within, struct extents *out)
{
    const struct plan *plan = title->item.plan;
    if (!plan && grade != GRADE_STAGED) {
        extents_clear(out);
        return true;
    }
    if (!extents_slice(out, bytes, extent_overlap(within, (struct extent){0, title->size})))
        return false;
    if (!plan)
        return true;
    if (grade == GRADE_SPARE)
        return extents_subtract(out, &plan->header) && extents_subtract(out, &plan->staged);
    return extents_intersect(out, grade == GRADE_HEADER ? &plan->header : &plan->staged);
}

uint64_t holding_lack(const struct cache_title *title, enum grade grade)
{
    const struct plan *plan = title->item.plan;
    if (!plan)
        return grade == GRADE_STAGED ? title->size - title->bytes[grade] : 0;
    return (grade == GRADE_HEADER ? plan->header : plan->staged).bytes - title->bytes[grade];
}

/* Steps to the next window in which the set has bytes. Begin with a zeroed one. */
static bool next_window(const struct cache *cache, const struct extents *set, struct extent *window)
{
    struct extent run = extents_first_run(set, (struct extent){window->end, UINT64_MAX});
    if (!extent_length(run))
        return false;
    window->start = run.start - run.start % cache->window;
    window->end = window->start + min_u64(cache->window, UINT64_MAX - window->start);
    return true;
}

/* The footprint of `bytes` on top of the rest of `held`, which has either all of them or none. */
static uint64_t footprint_of(const struct cache *cache, const struct extents *bytes,
                             const struct extents *held, bool included)
{
    if (cache->block == 1)
        return bytes->bytes;
    uint64_t footprint = 0;
    for (struct extent window = {0}; next_window(cache, bytes, &window);) {
        uint64_t these = extents_bytes_within(bytes, window);
        uint64_t rest = extents_bytes_within(held, window) - (included ? these : 0);
        footprint += round_up(rest + these, cache->block) - round_up(rest, cache->block);
    }
    return footprint;
}

uint64_t holding_growth(const struct cache *cache, const struct cache_title *title,
                        const struct extents *bytes)
{
    return footprint_of(cache, bytes, &title->item.held, false);
}

void holding_fit(const struct cache *cache, const struct cache_title *title, struct extents *bytes,
                 uint64_t room)
{
    uint64_t fitting = 0;
    room -= room % cache->block;
    for (struct extent window = {0}; next_window(cache, bytes, &window);) {
        uint64_t these = extents_bytes_within(bytes, window);
        uint64_t held = extents_bytes_within(&title->item.held, window);
        uint64_t slack = round_up(held, cache->block) - held;
        uint64_t growth = round_up(held + these, cache->block) - (held + slack);
        if (growth > room) {
            extents_keep_first(bytes, fitting + slack + room);
            return;
        }
        room -= growth;
        fitting += these;
    }
}

void holding_relist(struct cache *cache, struct cache_title *title)
{
    if (title->bytes[GRADE_SPARE]) {
        double rank = decay_rank(title->heat.plays, title->heat.at, HEAT_HALF_LIFE);
        heap_place(&cache->spare,
                   (struct heap_entry){rank, title->item.history.stamp, &title->spare_node});
    } else if (title->spare_node.place) {
        heap_remove(&cache->spare, &title->spare_node);
    }
    if (!title->item.stored || title_was_replayed(title))
        list_remove(&title->once_link);
    else if (!list_is_linked(&title->once_link))
        list_append(&cache->once, &title->once_link);
}

bool holding_reserve(struct cache *cache)
{
    size_t count = cache->holders + 1;
    return policy_reserve(cache->policy, count) && heap_reserve(&cache->spare, count);
}

/* Unsigned sums wrap, so a negated amount subtracts. */
static void add_to_counts(struct cache *cache, struct cache_title *title, enum grade grade,
                          uint64_t bytes, uint64_t footprint)
{
    title->bytes[grade] += bytes;
    cache->bytes[grade] += bytes;
    title->footprint += footprint;
    cache->footprint += footprint;
}

static void zero_counts(struct cache *cache, struct cache_title *title)
{
    add_to_counts(cache, title, GRADE_HEADER, -title->bytes[GRADE_HEADER], -title->footprint);
    add_to_counts(cache, title, GRADE_STAGED, -title->bytes[GRADE_STAGED], 0);
    add_to_counts(cache, title, GRADE_SPARE, -title->bytes[GRADE_SPARE], 0);
}

/* A title that comes all at once, as most plain objects do, needs no allocation: its set borrows
 * `whole`, until it loses a byte. */
static bool hold_first(struct cache_title *title, const struct extents *bytes)
{
    if (bytes->bytes < title->size)
        return extents_unite(&title->item.held, bytes);
    title->item.held = (struct extents){.items = &title->whole, .count = 1, .bytes = title->size};
    return true;
}

static bool borrows_whole(const struct cache_title *title)
{
    return title->item.held.items == &title->whole;
}

static bool stop_borrowing(struct cache_title *title)
{
    struct extents own = {0};
    if (!extents_add(&own, title->whole))
        return false;
    title->item.held = own;
    return true;
}

bool holding_add(struct cache *cache, struct cache_title *title, enum grade grade,
                 const struct extents *bytes, double now)
{
    if (!bytes->count)
        return true;
    struct extents *held = &title->item.held;
    bool first = !held->count;
    uint64_t growth = holding_growth(cache, title, bytes);
    if (!(first ? holding_reserve(cache) && hold_first(title, bytes)
                : extents_edit(held, bytes, extents_unite)))
        return false;
    add_to_counts(cache, title, grade, bytes->bytes, growth);
    if (grade == GRADE_SPARE)
        title->spare_end = max_u64(title->spare_end, extents_hull(bytes).end);
    policy_recount(cache->policy, &title->item, extents_hull(bytes));
    if (first) {
        cache->holders++;
        policy_store(cache->policy, &title->item, now);
    }
    holding_relist(cache, title);
    return true;
}

bool holding_remove(struct cache *cache, struct cache_title *title, enum grade grade,
                    const struct extents *bytes)
{
    struct extents *held = &title->item.held;
    if (bytes->bytes == held->bytes)
        holding_clear(cache, title);
    if (!bytes->count || !held->count)
        return true;
    uint64_t freed = footprint_of(cache, bytes, held, true);
    if ((borrows_whole(title) && !stop_borrowing(title)) ||
        !extents_edit(held, bytes, extents_subtract))
        return false;
    add_to_counts(cache, title, grade, -bytes->bytes, -freed);
    policy_recount(cache->policy, &title->item, extents_hull(bytes));
    holding_relist(cache, title);
    return true;
}

void holding_clear(struct cache *cache, struct cache_title *title)
{
    struct extents *held = &title->item.held;
    if (!held->count)
        return;
    if (borrows_whole(title))
        *held = (struct extents){0};
    else
        extents_free(held);
    zero_counts(cache, title);
    cache->holders--;
    title->spare_end = 0;
    if (title->item.stored)
        policy_evict(cache->policy, &title->item);
    holding_relist(cache, title);
}

void holding_recount(struct cache *cache, struct cache_title *title)
{
    const struct plan *plan = title->item.plan;
    const struct extents *held = &title->item.held;
    uint64_t header = plan ? extents_bytes_shared(held, &plan->header) : 0;
    uint64_t staged = plan ? extents_bytes_shared(held, &plan->staged) : held->bytes;
    zero_counts(cache, title);
    add_to_counts(cache, title, GRADE_HEADER, header, footprint_of(cache, held, held, true));
    add_to_counts(cache, title, GRADE_STAGED, staged, 0);
    add_to_counts(cache, title, GRADE_SPARE, held->bytes - header - staged, 0);
    title->spare_end = title->size;
    holding_relist(cache, title);
}
