/* A play remembers which bytes it has read, and tells the policy of each just once. */
#include "cache/engine.h"

#include "replace/measures.h"

#include <stdlib.h>

/* A play that has read more separate ranges than this counts the gaps that it jumps as read. */
enum { READ_RANGES_MAX = 256 };

struct cache_play {
    struct cache_title *title;
    struct extents read;
    double earned; /* the sum of its shares, which a change of plan could push past 1 */
};

static void count_play(struct cache *cache, struct cache_title *title, double now)
{
    struct heat *heat = &title->heat;
    *heat = (struct heat){heat->plays * decay(heat->at, now, HEAT_HALF_LIFE) + 1, now};
    policy_use(cache->policy, &title->item, now);
    holding_relist(cache, title);
}

struct cache_play *cache_play_begin(struct cache *cache, struct cache_title *title, double now)
{
    struct cache_play *play = calloc(1, sizeof *play);
    if (play)
        play->title = title;
    count_play(cache, title, now);
    return play;
}

/* The bytes that earn: the staged ones, or all if there are none. */
static struct extents earning_bytes(const struct cache_title *title, struct extent *all)
{
    const struct plan *plan = title->item.plan;
    *all = (struct extent){0, title->size};
    return plan && plan->staged.count ? plan->staged : set_of(all);
}

static bool find_hits(struct extents *hits, const struct extents *earning,
                      const struct extents *cached, struct extent range)
{
    extents_clear(hits);
    size_t i = extents_seek(earning, range.start), j = extents_seek(cached, range.start);
    while (i < earning->count && j < cached->count && earning->items[i].start < range.end) {
        struct extent a = earning->items[i], b = cached->items[j];
        if (!extents_add(hits, extent_overlap(extent_overlap(a, b), range)))
            return false;
        i += a.end <= b.end;
        j += b.end <= a.end;
    }
    return true;
}

static uint64_t unread_before(const struct extents *read, uint64_t offset)
{
    size_t next = read->count ? extents_seek(read, offset) : 0;
    return offset - (next ? read->items[next - 1].end : 0);
}

static void earn(struct cache *cache, struct cache_play *play, struct extent range,
                 const struct extents *cached, double now)
{
    struct extent all;
    struct extents earning = earning_bytes(play->title, &all);
    if (!find_hits(&cache->hits, &earning, cached, range))
        return;
    double share = fmin((double)cache->hits.bytes / (double)earning.bytes, 1 - play->earned);
    play->earned += share;
    struct reading reading = {range, unread_before(&play->read, range.start), &cache->hits, share};
    policy_read(cache->policy, &play->title->item, &reading, now);
}

/* `cached` says which bytes of the range came from the cache. */
static void read_range(struct cache *cache, struct cache_play *play, struct extent range,
                       const struct extents *cached, double now)
{
    if (!play || !cache->policy->type->read)
        return;
    range.end = min_u64(range.end, play->title->size);
    bool is_new = false;
    for (struct extent gap = extents_first_gap(&play->read, range); extent_length(gap);
         gap = extents_first_gap(&play->read, (struct extent){gap.end, range.end})) {
        earn(cache, play, gap, cached, now);
        is_new = true;
    }
    if (is_new && play->read.count >= READ_RANGES_MAX)
        range.end = extents_first_run(&play->read, (struct extent){range.end, UINT64_MAX}).start;
    if (is_new)
        extents_add(&play->read, range);
}

void cache_play_serve(struct cache *cache, struct cache_play *play, struct extent bytes,
                      bool from_cache, double now)
{
    struct extents cached = from_cache ? set_of(&bytes) : (struct extents){0};
    read_range(cache, play, bytes, &cached, now);
}

uint64_t cache_play_range(struct cache *cache, struct cache_play *play, struct extent range,
                          double now)
{
    if (!play)
        return 0;
    const struct extents *held = &play->title->item.held;
    read_range(cache, play, range, held, now);
    bool is_all = range.start == 0 && range.end >= play->title->size;
    return is_all ? held->bytes : extents_bytes_within(held, range);
}

void cache_play_end(struct cache *cache, struct cache_play *play, double now)
{
    if (!play)
        return;
    policy_touch(cache->policy, &play->title->item, now);
    extents_free(&play->read);
    free(play);
}

uint64_t cache_request(struct cache *cache, struct cache_title *title, double now)
{
    struct item *item = &title->item;
    uint64_t held = item->held.bytes;
    if (item->plan) {
        count_play(cache, title, now);
    } else { /* without spare bytes it has no use for heat */
        policy_use(cache->policy, item, now);
        if (item->history.plays == 2)
            holding_relist(cache, title);
    }
    if (cache->policy->type->read && title->size)
        earn(cache, &(struct cache_play){.title = title}, (struct extent){0, title->size},
             &item->held, now);
    if (held == title->size)
        return held;
    if (held || item->plan)
        cache_offer_range(cache, title, EXTENT_ALL, now);
    else
        offer_object(cache, title, now);
    return held;
}
