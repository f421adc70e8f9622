#include "replace/policy.h"

#include "replace/options.h"
#include "replace/order.h"

#include <stdlib.h>
#include <string.h>

enum { VICTIM_CACHE_PARTS = 6 };

struct policy *policy_create(const char *name, const char *options, struct failure *failure)
{
    const struct policy_type *type = policy_find(name, failure);
    if (!type)
        return NULL;
    struct policy *policy = calloc(1, sizeof *policy + type->state_size);
    if (!policy) {
        failure_set(failure, "out of memory");
        return NULL;
    }
    policy->type = type;
    policy->state = policy + 1;
    list_init(&policy->demoted);
    if (!options_parse(policy, options, failure)) {
        free(policy);
        return NULL;
    }
    if (type->start)
        type->start(policy);
    return policy;
}

void policy_destroy(struct policy *policy)
{
    if (!policy)
        return;
    heap_free(&policy->heap);
    for (size_t i = 0; i < COUNT_OF(policy->class_heaps); i++)
        heap_free(&policy->class_heaps[i]);
    free(policy);
}

static void leave_victim_cache(struct policy *policy, struct item *item)
{
    list_remove(&item->link);
    policy->demoted_bytes -= item->demoted;
    item->demoted = 0;
}

void policy_reorder(struct policy *policy, struct item *item)
{
    if (item->stored && !item->demoted)
        policy->type->place(policy, item);
}

void policy_touch(struct policy *policy, struct item *item, double now)
{
    item->history.used_at = now;
    item->history.stamp = ++policy->stamps;
    policy_reorder(policy, item);
}

void policy_use(struct policy *policy, struct item *item, double now)
{
    struct history *history = &item->history;
    if (item->demoted)
        leave_victim_cache(policy, item);
    policy->requests++;
    if (policy->type->use)
        policy->type->use(policy, item, now);
    history->gap = history->plays ? policy->requests - history->request : 0;
    history->request = policy->requests;
    history->plays++;
    history->uses = item->stored ? history->uses + 1 : 1;
    policy_touch(policy, item, now);
}

void policy_read(struct policy *policy, struct item *item, const struct reading *reading,
                 double now)
{
    if (!policy->type->read)
        return;
    policy->type->read(policy, item, reading, now);
    policy_reorder(policy, item);
}

void policy_update(struct policy *policy, struct item *item, double now)
{
    if (!policy->type->update)
        return;
    policy->type->update(policy, item, now);
    policy_reorder(policy, item);
}

void policy_replan(struct policy *policy, struct item *item)
{
    if (policy->type->replan)
        policy->type->replan(policy, item);
    policy_reorder(policy, item);
}

void policy_recount(struct policy *policy, struct item *item, struct extent within)
{
    if (!policy->type->recount)
        return;
    policy->type->recount(policy, item, within);
    policy_reorder(policy, item);
}

bool policy_reserve(struct policy *policy, size_t count)
{
    for (size_t i = 1; i < policy->classes.count; i++) {
        if (!heap_reserve(&policy->class_heaps[i - 1], count))
            return false;
    }
    return count <= policy->heap.capacity || heap_reserve(&policy->heap, count);
}

void policy_attach(struct policy *policy, struct item *item)
{
    item->stored = true;
    policy->count++;
    policy->type->place(policy, item);
}

void policy_detach(struct policy *policy, struct item *item)
{
    if (item->demoted)
        leave_victim_cache(policy, item);
    else
        policy->type->remove(policy, item);
    item->stored = false;
    policy->count--;
}

void policy_store(struct policy *policy, struct item *item, double now)
{
    item->history.used_at = now;
    item->history.stamp = ++policy->stamps;
    item->history.request = policy->requests;
    if (policy->type->store)
        policy->type->store(policy, item, now);
    policy_attach(policy, item);
}

static void free_extra(struct item *item)
{
    free(item->extra);
    item->extra = NULL;
}

void policy_evict(struct policy *policy, struct item *item)
{
    policy_detach(policy, item);
    if (policy->type->evict)
        policy->type->evict(policy, item);
    item->history.uses = 0;
    free_extra(item);
}

void policy_adopt(struct policy *policy, struct item *item)
{
    memset(item->history.scores, 0, sizeof item->history.scores);
    free_extra(item);
    if (policy->type->adopt)
        policy->type->adopt(policy, item);
}

/* The policy's victims queue up until they fill their part of the space, and the oldest goes. */
static struct victim through_victim_cache(struct policy *policy, uint64_t need, double now)
{
    while (policy->demoted_bytes < policy->capacity / VICTIM_CACHE_PARTS + need ||
           !queue_first(&policy->demoted)) {
        struct item *item = policy->type->victim(policy, now).item;
        if (!item)
            break;
        policy->type->remove(policy, item);
        list_append(&policy->demoted, &item->link);
        item->demoted = item->held.bytes;
        policy->demoted_bytes += item->demoted;
    }
    return victim_whole(queue_first(&policy->demoted));
}

struct victim policy_victim(struct policy *policy, uint64_t need, double now)
{
    return policy->shared[SHARED_VICTIM_CACHE] ? through_victim_cache(policy, need, now)
                                               : policy->type->victim(policy, now);
}

double policy_value_of(const struct policy *policy, const struct item *item, double now)
{
    const struct policy_type *type = policy->type;
    return type->value ? type->value(policy, item, now) : type->rank(policy, item);
}
