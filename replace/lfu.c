/* Least frequently used, counting the plays since a title was stored. */
#include "replace/order.h"

static double rank(const struct policy *policy, const struct item *item)
{
    (void)policy;
    return (double)item->history.uses;
}

const struct policy_type policy_lfu = {
    .name = "lfu",
    .summary = "evicts the least played since it was stored",
    RANKED_BY(rank),
};
