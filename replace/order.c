#include "replace/order.h"

#include <string.h>

static struct item *item_of(const struct heap_link *node)
{
    return CONTAINER_OF(node, struct item, node);
}

static bool is_unlocked(const struct heap_link *node)
{
    return !item_of(node)->locks;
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

struct victim ranking_victim(struct policy *policy, double now)
{
    (void)now;
    const struct heap_entry *least = heap_least(&policy->heap, is_unlocked);
    return victim_whole(least ? item_of(least->link) : NULL);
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

void queue_place(struct list *queue, struct item *item)
{
    if (!list_is_linked(&item->link) || list_is_empty(queue) ||
        CONTAINER_OF(queue->previous, struct item, link)->history.stamp < item->history.stamp)
        list_append(queue, &item->link);
}

/* A heap of equal ranks never reorders itself, which makes it a plain array. */
void pool_place(struct policy *policy, struct item *item)
{
    if (!item->node.place)
        heap_place(&policy->heap, (struct heap_entry){.link = &item->node});
}

struct item *pool_at(const struct policy *policy, double position)
{
    const struct heap *pool = &policy->heap;
    size_t index = (size_t)(position * (double)pool->count);
    for (size_t left = pool->count; left > 0; left--, index++) {
        if (index >= pool->count)
            index = 0;
        if (is_unlocked(pool->entries[index].link))
            return item_of(pool->entries[index].link);
    }
    return NULL;
}

static size_t shortlist_find(const struct shortlist *list, const struct item *item)
{
    size_t at = 0;
    while (at < list->count && list->entries[at].item != item)
        at++;
    return at;
}

void shortlist_offer(struct shortlist *list, size_t limit, struct candidate candidate)
{
    bool full = list->count == limit;
    if ((full && !candidate_precedes(&candidate, &list->entries[limit - 1])) ||
        shortlist_find(list, candidate.item) < list->count)
        return;
    size_t at = full ? limit - 1 : list->count++;
    for (; at > 0 && candidate_precedes(&candidate, &list->entries[at - 1]); at--)
        list->entries[at] = list->entries[at - 1];
    list->entries[at] = candidate;
}

void shortlist_strike(struct shortlist *list, const struct item *item)
{
    size_t at = shortlist_find(list, item);
    if (at < list->count)
        memmove(&list->entries[at], &list->entries[at + 1],
                (--list->count - at) * sizeof *list->entries);
}
