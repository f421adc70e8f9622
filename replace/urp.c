/* Update-aware replacement (Akon 2011). With a reads and u updates, which decay alike,
 *
 *   gain = a a / (a + u)
 *
 * and the least gain goes, be it the newcomer's. A proxy makes no writes of its own. */
#include "replace/measures.h"
#include "replace/order.h"

enum { HALF_LIFE };
enum { READS, UPDATES, COUNTED_AT };

static const struct policy_option options[] = {
    [HALF_LIFE] = HALF_LIFE_OPTION("7d", "the counts fall"),
    {0},
};

static double gain_when_counted(const double *scores)
{
    double reads = scores[READS];
    return reads > 0 ? reads * reads / (reads + scores[UPDATES]) : 0;
}

static double gain(const struct policy *policy, const struct item *item, double now)
{
    const double *scores = item->history.scores;
    return gain_when_counted(scores) * decay(scores[COUNTED_AT], now, policy->options[HALF_LIFE]);
}

static double rank(const struct policy *policy, const struct item *item)
{
    const double *scores = item->history.scores;
    return decay_rank(gain_when_counted(scores), scores[COUNTED_AT], policy->options[HALF_LIFE]);
}

static double *counts_at(const struct policy *policy, struct item *item, double now)
{
    double *scores = item->history.scores;
    double left = decay(scores[COUNTED_AT], now, policy->options[HALF_LIFE]);
    scores[READS] *= left;
    scores[UPDATES] *= left;
    scores[COUNTED_AT] = now;
    return scores;
}

static void use(struct policy *policy, struct item *item, double now)
{
    counts_at(policy, item, now)[READS]++;
}

static void update(struct policy *policy, struct item *item, double now)
{
    counts_at(policy, item, now)[UPDATES]++;
}

static bool admits(const struct policy *policy, const struct contest *contest, double now)
{
    (void)now;
    return rank(policy, contest->newcomer) >= ranking_highest(policy, contest);
}

static void adopt(struct policy *policy, struct item *item)
{
    (void)policy;
    item->history.scores[READS] = (double)item->history.plays;
    item->history.scores[COUNTED_AT] = item->history.used_at;
}

const struct policy_type policy_urp = {
    .name = "urp",
    .summary = "keeps what is read often and updated seldom",
    .options = options,
    RANKED_BY(rank),
    .value = gain,
    .use = use,
    .update = update,
    .admits = admits,
    .adopt = adopt,
};
