/* SIZE (Williams et al. 1996): the largest goes first. */
#include "replace/order.h"

static double rank(const struct policy *policy, const struct item *item)
{
    (void)policy;
    return -(double)item->size;
}

const struct policy_type policy_size = {
    .name = "size",
    .summary = "evicts the largest",
    RANKED_BY(rank),
};
