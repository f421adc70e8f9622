/* Least frequently used, counting the plays since a title was stored. */
#include "replace/order.h"

const struct policy_type policy_lfu = {
    .name = "lfu",
    .summary = "evicts the least played since it was stored",
    RANKED_BY(rank_by_uses),
};
