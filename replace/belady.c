/* Belady's MIN (1966): what is needed last goes first. It is optimal only for equal sizes. */
#include "replace/order.h"

enum { BYPASS };

static const struct policy_option options[] = {
    [BYPASS] = {"bypass", OPTION_SWITCH, "off", 0, 1,
                "refuse a newcomer that is needed later than its victims"},
    {0},
};

static double rank(const struct policy *policy, const struct item *item)
{
    (void)policy;
    return -(double)item->hints.next_use;
}

static bool admits(const struct policy *policy, const struct contest *contest, double now)
{
    (void)now;
    return !policy->options[BYPASS] ||
           rank(policy, contest->newcomer) > ranking_highest(policy, contest);
}

const struct policy_type policy_belady = {
    .name = "belady",
    .summary = "evicts what is needed last; replay only",
    .options = options,
    .needs_future = true,
    RANKED_BY(rank),
    .admits = admits,
};
