/* Quantities that several policies reckon with. */
#pragma once

#include "replace/policy.h"

#include <math.h>

#define HALF_LIFE_OPTION(preset, of)                                                               \
    {                                                                                              \
        "half-life", OPTION_TIME, preset, 0, 1e10, "in which " of " by half; 0 for never"          \
    }

/* What is left at `now` of 1 at `then`. A half-life of 0 means no decay. */
static inline double decay(double then, double now, double half_life)
{
    return half_life > 0 && now > then ? exp2((then - now) / half_life) : 1;
}

/* Orders amounts that decay alike, whenever each was last brought up to date. */
static inline double decay_rank(double amount, double then, double half_life)
{
    return log2(amount) + (half_life > 0 ? then / half_life : 0);
}

/* Requests to the cache since the item's last use; at least 1. */
static inline double requests_since(const struct policy *policy, const struct item *item)
{
    return (double)max_u64(1, policy->requests - item->history.request);
}

/* What a hit saves: 1 where no fetch has been timed. */
static inline double fetch_cost(const struct item *item)
{
    return item->hints.fetch_seconds > 0 ? item->hints.fetch_seconds : 1;
}

/* c(1 - r): the cost, less the odds that the item expires before its next use. */
static inline double fresh_cost(const struct item *item, double now)
{
    if (item->hints.expires_at == 0)
        return fetch_cost(item);
    double idle = fmax(0, now - item->history.used_at), left = item->hints.expires_at - now;
    return left > idle ? fetch_cost(item) * (1 - idle / left) : 0;
}

/* The inverse of size-adjusted LRU's key, so that the least goes first. */
static inline double size_adjusted_merit(const struct policy *policy, const struct item *item,
                                         double now)
{
    return fresh_cost(item, now) / ((double)item->size * requests_since(policy, item));
}
