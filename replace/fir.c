/* Frequency index replacement (Sudarshan 2007). A play adds to its title's index the share of the
 * plan that the cache served. The title with the least index loses frames from its end. */
#include "replace/measures.h"
#include "replace/order.h"

enum { HALF_LIFE };
enum { INDEX, INDEX_AT };

static const struct policy_option options[] = {
    [HALF_LIFE] = HALF_LIFE_OPTION("7d", "the index falls"),
    {0},
};

static double index_now(const struct policy *policy, const struct item *item, double now)
{
    const double *scores = item->history.scores;
    return scores[INDEX] * decay(scores[INDEX_AT], now, policy->options[HALF_LIFE]);
}

static double rank(const struct policy *policy, const struct item *item)
{
    const double *scores = item->history.scores;
    return decay_rank(scores[INDEX], scores[INDEX_AT], policy->options[HALF_LIFE]);
}

static void earn(struct policy *policy, struct item *item, const struct reading *reading,
                 double now)
{
    if (reading->share == 0 || !item->stored)
        return;
    double *scores = item->history.scores;
    scores[INDEX] = index_now(policy, item, now) + reading->share;
    scores[INDEX_AT] = now;
}

static void evict(struct policy *policy, struct item *item)
{
    (void)policy;
    item->history.scores[INDEX] = 0;
}

/* Every play but the first is taken for a whole hit. */
static void adopt(struct policy *policy, struct item *item)
{
    (void)policy;
    item->history.scores[INDEX] = fmax(0, (double)item->history.uses - 1);
    item->history.scores[INDEX_AT] = item->history.used_at;
}

const struct policy_type policy_fir = {
    .name = "fir",
    .summary = "trims the title whose plays the cache has served least, from its last frame back",
    .options = options,
    .trims = true,
    RANKED_BY(rank),
    .value = index_now,
    .read = earn,
    .evict = evict,
    .adopt = adopt,
};
