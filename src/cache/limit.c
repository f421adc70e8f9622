/* A limit below the cache's size, which gives way to what is pinned. */
#include "cache/engine.h"

/* The most that its header and staged bytes could take up. */
static uint64_t need_of(const struct cache *cache, const struct cache_title *title)
{
    const struct plan *plan = title->item.plan;
    uint64_t extents = plan ? plan->header.count + plan->staged.count : 1;
    uint64_t windows =
        min_u64(title->size / cache->window + 1, title->item.size / cache->window + 2 * extents);
    uint64_t slack = (windows + 1) * (cache->block - 1);
    return min_u64(title->item.size, cache->size) + min_u64(slack, cache->size);
}

void limit_apply(struct cache *cache)
{
    uint64_t limit = cache->limit ? max_u64(cache->limit, cache->pinned) : UINT64_MAX;
    cache->capacity = cache->policy->capacity = min_u64(limit, cache->size);
}

void limit_recount(struct cache *cache, struct cache_title *title)
{
    cache->pinned -= title->pinned;
    title->pinned = title->item.locks ? need_of(cache, title) : 0;
    cache->pinned += title->pinned;
    limit_apply(cache);
}

void cache_set_limit(struct cache *cache, uint64_t limit, double now)
{
    if (limit && !cache->limit) {
        list_each (struct cache_title, title, &cache->titles, link)
            limit_recount(cache, title);
    }
    cache->limit = limit;
    limit_apply(cache);
    evict_excess(cache, now);
}

uint64_t cache_capacity(const struct cache *cache)
{
    return cache->capacity;
}
