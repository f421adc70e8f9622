/* The cost of losing an object, for a proxy that transcodes (Bandaru 2004):
 *
 *   cost = uses (pf fetch seconds + pa transcode seconds) + paf time of last use
 *
 * The cheapest goes first, and only for a newcomer that costs more. */
#include "replace/order.h"

enum { FETCH_WEIGHT, TRANSCODE_WEIGHT, TIME_WEIGHT };

static const struct policy_option options[] = {
    [FETCH_WEIGHT] = {"pf", OPTION_NUMBER, "100", 0, 1e9, "weight of a second of fetching"},
    [TRANSCODE_WEIGHT] = {"pa", OPTION_NUMBER, "50", 0, 1e9, "weight of a second of transcoding"},
    [TIME_WEIGHT] = {"paf", OPTION_NUMBER, "1", 0, 1e9, "weight of a use one second later"},
    {0},
};

/* The thesis' bytes a second, for work that has not been timed. */
#define FETCH_RATE 1e6
#define TRANSCODE_RATE 5e4

static double cost(const struct policy *policy, const struct item *item)
{
    const struct item_hints *hints = &item->hints;
    double size = (double)item->size;
    double fetch = hints->fetch_seconds > 0 ? hints->fetch_seconds : size / FETCH_RATE;
    double transcode =
        hints->transcode_seconds < 0 ? size / TRANSCODE_RATE : hints->transcode_seconds;
    const double *weights = policy->options;
    double remake = weights[FETCH_WEIGHT] * fetch + weights[TRANSCODE_WEIGHT] * transcode;
    return (double)max_u64(item->history.uses, 1) * remake +
           weights[TIME_WEIGHT] * item->history.used_at;
}

static bool admits(const struct policy *policy, const struct contest *contest, double now)
{
    (void)now;
    return cost(policy, contest->newcomer) > ranking_highest(policy, contest);
}

const struct policy_type policy_adapt_cost = {
    .name = "adapt-cost",
    .summary = "evicts what is cheapest to fetch and transcode again",
    .options = options,
    RANKED_BY(cost),
    .admits = admits,
};
