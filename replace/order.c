#include "replace/order.h"

#include <math.h>

static struct item *item_of(const struct heap_link *node)
{
    return CONTAINER_OF(node, struct item, node);
}

static bool is_unlocked(const struct heap_link *node)
{
    return !item_of(node)->locks;
}

double rank_by_last_use(const struct policy *policy, const struct item *item)
{
    (void)policy;
    return (double)item->history.stamp;
}

double rank_by_uses(const struct policy *policy, const struct item *item)
{
    (void)policy;
    return (double)item->history.uses;
}

void ranking_place(struct policy *policy, struct item *item)
{
    double rank = policy->type->rank(policy, item);
    heap_place(&policy->heap, (struct heap_entry){rank, item->history.stamp, &item->node});
}

void ranking_remove(struct policy *policy, struct item *item)
{
    heap_remove(&policy->heap, &item->node);
}

struct item *ranking_least(const struct heap *heap)
{
    const struct heap_entry *least = heap_least(heap, is_unlocked);
    return least ? item_of(least->link) : NULL;
}

struct victim ranking_victim(struct policy *policy, double now)
{
    (void)now;
    return victim_whole(ranking_least(&policy->heap));
}

double ranking_highest(const struct policy *policy, const struct contest *contest)
{
    double highest = -INFINITY;
    for (size_t i = 0; i < contest->victim_count; i++)
        highest = fmax(highest, policy->type->rank(policy, contest->victims[i]));
    return highest;
}

void queue_remove(struct policy *policy, struct item *item)
{
    (void)policy;
    list_remove(&item->link);
}

struct item *queue_first(const struct list *queue)
{
    list_each (struct item, item, queue, link) {
        if (!item->locks)
            return item;
    }
    return NULL;
}

static uint64_t stamp_at(const struct list *link)
{
    return CONTAINER_OF(link, struct item, link)->history.stamp;
}

void queue_place(struct list *queue, struct item *item)
{
    uint64_t stamp = item->history.stamp;
    if (list_is_linked(&item->link) && stamp_at(queue->previous) >= stamp)
        return;
    struct list *later = queue;
    while (later->previous != queue && stamp_at(later->previous) > stamp)
        later = later->previous;
    list_append(later, &item->link);
}

void queue_start(struct policy *policy)
{
    list_init(policy->state);
}

void queue_join(struct policy *policy, struct item *item)
{
    if (!list_is_linked(&item->link))
        list_append(policy->state, &item->link);
}

struct victim queue_victim(struct policy *policy, double now)
{
    (void)now;
    return victim_whole(queue_first(policy->state));
}

/* A heap of equal ranks never reorders itself, which makes it a plain array. */
void pool_place(struct policy *policy, struct item *item)
{
    if (!item->node.place)
        heap_place(&policy->heap, (struct heap_entry){.link = &item->node});
}

struct item *pool_item(const struct policy *policy, size_t index)
{
    return item_of(policy->heap.entries[index].link);
}

struct item *pool_at(const struct policy *policy, double position)
{
    const struct heap *pool = &policy->heap;
    size_t index = (size_t)(position * (double)pool->count);
    for (size_t left = pool->count; left > 0; left--, index++) {
        if (index >= pool->count)
            index = 0;
        if (!pool_item(policy, index)->locks)
            return pool_item(policy, index);
    }
    return NULL;
}
