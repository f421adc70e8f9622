/* Genetic replacement (Sudarshan 2007): ga-m's search over whole objects, whose fitness is their
 * count of hits. */
#include "replace/genetic.h"

static const struct policy_option options[] = {GENETIC_OPTIONS("32", "4"), {0}};

static struct candidate judge(struct policy *policy, double position)
{
    struct item *item = pool_at(policy, position);
    return (struct candidate){item, rank_by_uses(policy, item), rank_by_last_use(policy, item)};
}

static struct victim victim(struct policy *policy, double now)
{
    (void)now;
    if (!pool_at(policy, 0))
        return victim_whole(NULL);
    return victim_whole(genetic_search(policy, judge, random_fraction(&policy->random)).found.item);
}

const struct policy_type policy_gar = {
    .name = "gar",
    .summary = "evicts the object with the fewest hits that a genetic search finds",
    .options = options,
    .place = pool_place,
    .remove = ranking_remove,
    .victim = victim,
    .rank = rank_by_uses,
};
