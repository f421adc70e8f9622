/* Least recently used: one queue, and each use moves a title to its back. */
#include "replace/order.h"

static void start(struct policy *policy)
{
    list_init(policy->state);
}

static void place(struct policy *policy, struct item *item)
{
    queue_place(policy->state, item);
}

static struct victim victim(struct policy *policy, double now)
{
    (void)now;
    return victim_whole(queue_first(policy->state));
}

static double rank(const struct policy *policy, const struct item *item)
{
    (void)policy;
    return (double)item->history.stamp;
}

const struct policy_type policy_lru = {
    .name = "lru",
    .summary = "evicts the least recently used",
    .state_size = sizeof(struct list),
    .start = start,
    .place = place,
    .remove = queue_remove,
    .victim = victim,
    .rank = rank,
};
