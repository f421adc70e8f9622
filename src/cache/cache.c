#include "cache/engine.h"

#include "base/huge.h"

#include <assert.h>
#include <stdlib.h>

bool cache_check_policy(const char *policy, const char *options, struct failure *failure)
{
    struct policy *trial = policy_create(policy, options, failure);
    bool runs = trial && (!trial->type->needs_future ||
                          fail(failure, "policy %s must know the future, so only replay can run it",
                               trial->type->name));
    policy_destroy(trial);
    return runs;
}

static void apply_limits(struct cache *cache, const struct cache_config *config)
{
    cache->size = config->capacity;
    limit_apply(cache);
    cache->window = config->window ? config->window : UINT64_MAX;
    cache->block = config->block ? config->block : 1;
    cache->max_titles = config->max_titles ? config->max_titles : UINT64_MAX;
    cache->keep_spare = config->keep_spare;
}

struct cache *cache_create(const struct cache_config *config, struct failure *failure)
{
    struct policy *policy = policy_create(config->policy, config->policy_options, failure);
    if (!policy)
        return NULL;
    struct cache *cache = malloc(sizeof *cache);
    if (!cache) {
        failure_set(failure, "out of memory");
        policy_destroy(policy);
        return NULL;
    }
    *cache =
        (struct cache){.policy = policy, .on_drop = config->on_drop, .context = config->context};
    policy->random.state = config->seed;
    if (config->expected_titles)
        cache->expected = huge_calloc(config->expected_titles, sizeof *cache->expected);
    cache->expected_count = cache->expected ? config->expected_titles : 0;
    list_init(&cache->titles);
    list_init(&cache->once);
    apply_limits(cache, config);
    return cache;
}

static bool is_same_policy(const struct policy *a, const struct policy *b)
{
    bool same = a->type == b->type;
    for (size_t i = 0; i < POLICY_OPTIONS_MAX; i++)
        same &= a->options[i] == b->options[i];
    for (size_t i = 0; i < SHARED_OPTION_COUNT; i++)
        same &= a->shared[i] == b->shared[i];
    return same;
}

/* With only its options changed, a policy keeps its scores. */
static void change_policy(struct cache *cache, struct policy *policy, double now)
{
    struct policy *old = cache->policy;
    policy->requests = old->requests;
    policy->stamps = old->stamps;
    policy->random = old->random;
    list_each (struct cache_title, title, &cache->titles, link) {
        if (title->item.stored)
            policy_detach(old, &title->item);
        if (policy->type != old->type)
            policy_adopt(policy, &title->item);
        policy_replan(policy, &title->item);
    }
    if (policy->type != old->type)
        scores_forget_removed(cache);
    policy_destroy(old);
    cache->policy = policy;
    scores_order_titles(cache, now);
}

static void enforce_limits(struct cache *cache, double now)
{
    if (!cache->keep_spare && cache->spare.count) {
        list_each (struct cache_title, title, &cache->titles, link)
            evict_unwanted_spare(cache, title);
    }
    evict_excess(cache, now);
}

bool cache_reconfigure(struct cache *cache, const struct cache_config *config, double now,
                       struct failure *failure)
{
    struct policy *policy = policy_create(config->policy, config->policy_options, failure);
    if (!policy)
        return false;
    policy->classes = cache->policy->classes;
    if (is_same_policy(policy, cache->policy)) {
        policy_destroy(policy);
    } else if (policy_reserve(policy, cache->holders)) {
        policy->capacity = config->capacity;
        change_policy(cache, policy, now);
    } else {
        policy_destroy(policy);
        return fail(failure, "out of memory");
    }
    uint64_t window = cache->window, block = cache->block;
    apply_limits(cache, config);
    if (window != cache->window || block != cache->block) {
        list_each (struct cache_title, title, &cache->titles, link)
            holding_recount(cache, title);
    }
    enforce_limits(cache, now);
    return true;
}

void cache_finish_restore(struct cache *cache, double now)
{
    scores_order_titles(cache, now);
    enforce_limits(cache, now);
}

void cache_destroy(struct cache *cache)
{
    if (!cache)
        return;
    assert(list_is_empty(&cache->titles));
    policy_destroy(cache->policy);
    heap_free(&cache->spare);
    extents_free(&cache->hits);
    scores_forget_removed(cache);
    free(cache->expected);
    free(cache);
}

static struct cache_usage usage_of(const uint64_t bytes[GRADE_COUNT], uint64_t footprint)
{
    return (struct cache_usage){bytes[GRADE_HEADER], bytes[GRADE_STAGED], bytes[GRADE_SPARE],
                                footprint};
}

struct cache_usage cache_usage(const struct cache *cache)
{
    return usage_of(cache->bytes, cache->footprint);
}

size_t cache_holders(const struct cache *cache)
{
    return cache->holders;
}

struct cache_title *cache_add(struct cache *cache, uint64_t key, uint64_t size, void *owner)
{
    struct cache_title *title = cache->added < cache->expected_count
                                    ? &cache->expected[cache->added++]
                                    : malloc(sizeof *title);
    if (!title)
        return NULL;
    *title = (struct cache_title){.item.size = max_u64(size, 1),
                                  .size = size,
                                  .whole = {0, size},
                                  .owner = owner,
                                  .key = key};
    list_append(&cache->titles, &title->link);
    scores_recall(cache, title);
    policy_replan(cache->policy, &title->item);
    return title;
}

void cache_remove(struct cache *cache, struct cache_title *title)
{
    if (!title)
        return;
    holding_clear(cache, title);
    cache->pinned -= title->pinned;
    scores_remember(cache, title);
    list_remove(&title->link);
    free(title->item.extra);
    if ((uintptr_t)title - (uintptr_t)cache->expected >= cache->expected_count * sizeof *title)
        free(title);
}

void cache_set_plan(struct cache *cache, struct cache_title *title, const struct plan *plan,
                    double now)
{
    title->awaits_plan = false;
    title->item.plan = plan;
    title->item.size = max_u64(plan ? plan->header.bytes + plan->staged.bytes : title->size, 1);
    policy_replan(cache->policy, &title->item);
    if (cache->limit)
        limit_recount(cache, title);
    if (!title->item.held.count)
        return;
    holding_recount(cache, title);
    evict_unwanted_spare(cache, title);
    evict_excess(cache, now); /* a pinned title may now have spare bytes to give */
}

void cache_await_plan(struct cache *cache, struct cache_title *title)
{
    (void)cache;
    title->awaits_plan = true;
}

void cache_hint_cost(struct cache *cache, struct cache_title *title, double fetch_seconds,
                     double transcode_seconds)
{
    title->item.hints.fetch_seconds = fetch_seconds;
    title->item.hints.transcode_seconds = transcode_seconds;
    policy_reorder(cache->policy, &title->item);
}

void cache_hint_expiry(struct cache *cache, struct cache_title *title, double expires_at)
{
    (void)cache;
    title->item.hints.expires_at = expires_at;
}

void cache_hint_update(struct cache *cache, struct cache_title *title, double now)
{
    policy_update(cache->policy, &title->item, now);
}

void cache_hint_next_use(struct cache *cache, struct cache_title *title, uint64_t next_use)
{
    title->item.hints.next_use = next_use;
    if (cache_needs_future(cache))
        policy_reorder(cache->policy, &title->item);
}

bool cache_needs_future(const struct cache *cache)
{
    return cache->policy->type->needs_future;
}

uint64_t cache_title_size(const struct cache_title *title)
{
    return title->size;
}

const struct extents *cache_held(const struct cache_title *title)
{
    return &title->item.held;
}

bool cache_holds_plan(const struct cache_title *title)
{
    return !holding_lack(title, GRADE_HEADER) && !holding_lack(title, GRADE_STAGED);
}

struct cache_usage cache_title_usage(const struct cache_title *title)
{
    return usage_of(title->bytes, title->footprint);
}

double cache_title_value(const struct cache *cache, const struct cache_title *title, double now)
{
    return policy_value_of(cache->policy, &title->item, now);
}

void cache_prefetch(const struct cache_title *title)
{
    enum { LINE = 64 };
    for (size_t at = 0; at < offsetof(struct cache_title, item.history.scores) + LINE; at += LINE)
        __builtin_prefetch((const char *)title + at);
}

void cache_prefetch_around(const struct cache_title *title)
{
    const struct list *link = &title->item.link;
    if (list_is_linked(link)) {
        __builtin_prefetch(link->next, true);
        __builtin_prefetch(link->previous, true);
    }
}

void cache_pin(struct cache *cache, struct cache_title *title)
{
    if (title->item.locks++ == 0 && cache->limit)
        limit_recount(cache, title);
}

void cache_unpin(struct cache *cache, struct cache_title *title, double now)
{
    assert(title->item.locks > 0);
    if (--title->item.locks > 0)
        return;
    if (cache->limit)
        limit_recount(cache, title);
    evict_excess(cache, now);
}
