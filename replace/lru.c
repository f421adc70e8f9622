/* Least recently used: one queue, and each use moves a title to its back. */
#include "replace/order.h"

static void place(struct policy *policy, struct item *item)
{
    queue_place(policy->state, item);
}

const struct policy_type policy_lru = {
    .name = "lru",
    .summary = "evicts the least recently used",
    ONE_QUEUE,
    .place = place,
    .victim = queue_victim,
    .rank = rank_by_last_use,
};
