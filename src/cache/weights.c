/* Service classes, as far as the engine knows them: a number for each title, and a weight for each
 * number. */
#include "cache/engine.h"

#include <string.h>

bool cache_check_weighing(const char *policy, struct failure *failure)
{
    const struct policy_type *type = policy_find(policy, failure);
    return type && (type->weighs_classes ||
                    fail(failure,
                         "policy %s gives classes no weight: set policy to weblru2, or "
                         "class-control to none",
                         type->name));
}

void cache_set_class(struct cache *cache, struct cache_title *title, unsigned class)
{
    struct policy *policy = cache->policy;
    struct item *item = &title->item;
    if (class == item->class || class >= max_u64(policy->classes.count, 1))
        return;
    bool must_move = policy->type->weighs_classes && item->stored && !item->demoted;
    if (must_move)
        policy->type->remove(policy, item);
    item->class = (uint8_t) class;
    if (must_move)
        policy->type->place(policy, item);
}

bool cache_weigh_classes(struct cache *cache, const double *weights, size_t count)
{
    struct class_weights *classes = &cache->policy->classes, before = *classes;
    if (count < classes->count) {
        list_each (struct cache_title, title, &cache->titles, link)
            cache_set_class(cache, title, 0);
    }
    classes->count = count;
    memcpy(classes->weights, weights, count * sizeof *weights);
    if (policy_reserve(cache->policy, cache->holders))
        return true;
    *classes = before;
    return false;
}
