/* Randomised LRU and SLRU (Sudarshan 2007): the least useful of a sample goes. The history forms
 * rank by the h-th last use, and leave only the ties to LRU or SLRU. */
#include "replace/measures.h"
#include "replace/sample.h"

enum { DEPTH = SAMPLE_END };

static const struct policy_option plain_options[] = {SAMPLE_OPTIONS, {0}};

static const struct policy_option history_options[] = {
    SAMPLE_OPTIONS,
    [DEPTH] = {"h", OPTION_COUNT, "2", 1, ITEM_SCORES, "rank by the h-th last use"},
    {0},
};

typedef double measure(const struct policy *policy, const struct item *item, double now);

static double recency(const struct policy *policy, const struct item *item, double now)
{
    (void)now;
    return rank_by_last_use(policy, item);
}

/* The scores are the numbers of its last requests, latest first; 0 for none. */
static void note_use(struct policy *policy, struct item *item, double now)
{
    (void)now;
    double *scores = item->history.scores;
    for (size_t i = ITEM_SCORES - 1; i > 0; i--)
        scores[i] = scores[i - 1];
    scores[0] = (double)policy->requests;
}

static void adopt(struct policy *policy, struct item *item)
{
    (void)policy;
    struct history *history = &item->history;
    history->scores[0] = (double)history->request;
    if (history->gap && history->gap < history->request)
        history->scores[1] = (double)(history->request - history->gap);
}

static double earlier_use(const struct policy *policy, const struct item *item, double now)
{
    (void)now;
    return item->history.scores[(size_t)policy->options[DEPTH] - 1];
}

static struct victim worst_of_sample(struct policy *policy, measure *tie, double now)
{
    struct sample sample;
    sample_draw(policy, &sample);
    for (struct candidate *one = sample.members; one < sample.members + sample.count; one++) {
        one->merit = policy->type->value(policy, one->item, now);
        one->tie = tie(policy, one->item, now);
    }
    return sample_choose(policy, &sample);
}

static struct victim ties_by_lru(struct policy *policy, double now)
{
    return worst_of_sample(policy, recency, now);
}

static struct victim ties_by_slru(struct policy *policy, double now)
{
    return worst_of_sample(policy, size_adjusted_merit, now);
}

#define SAMPLED .state_size = sizeof(struct carried), .place = pool_place, .remove = sample_remove
#define BY_HISTORY .options = history_options, .value = earlier_use, .use = note_use, .adopt = adopt

const struct policy_type policy_rlru = {
    .name = "rlru",
    .summary = "lru on a random sample",
    .options = plain_options,
    SAMPLED,
    .value = recency,
    .victim = ties_by_lru,
};

const struct policy_type policy_rslru = {
    .name = "rslru",
    .summary = "slru on a random sample",
    .options = plain_options,
    SAMPLED,
    .value = size_adjusted_merit,
    .victim = ties_by_lru,
};

const struct policy_type policy_hrlru = {
    .name = "hrlru",
    .summary = "evicts the oldest h-th last use in a random sample; ties by lru",
    SAMPLED,
    BY_HISTORY,
    .victim = ties_by_lru,
};

const struct policy_type policy_hrslru = {
    .name = "hrslru",
    .summary = "evicts the oldest h-th last use in a random sample; ties by slru",
    SAMPLED,
    BY_HISTORY,
    .victim = ties_by_slru,
};
