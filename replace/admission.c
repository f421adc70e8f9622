/* Whether a newcomer is stored at all: the `admit` option, and the policy's own word. */
#include "replace/measures.h"

/* A newcomer that needs more victims than this is judged against the first ones. */
enum { CONTEST_MAX = 256 };

/* Sudarshan's test: c(1 - r)/d of the newcomer against the sum over its victims. */
static bool is_profitable(const struct policy *policy, const struct contest *contest, double now)
{
    double loss = 0;
    for (size_t i = 0; i < contest->victim_count; i++)
        loss += fresh_cost(contest->victims[i], now) / requests_since(policy, contest->victims[i]);
    return fresh_cost(contest->newcomer, now) / (double)contest->newcomer->history.gap > loss;
}

static bool is_known_enough(const struct policy *policy, const struct history *history)
{
    double admit = policy->shared[SHARED_ADMIT];
    if (admit == ADMIT_PROFIT)
        return history->gap && (double)history->gap <= policy->shared[SHARED_ADMIT_WINDOW];
    return admit == 1 || (double)history->plays >= admit;
}

/* Lists who would go, in order, and says whether that would make room. Each is locked for a moment,
 * so that the policy names the next. */
static bool foresee(struct policy *policy, uint64_t need, struct item **victims, size_t *count,
                    double now)
{
    uint64_t freed = 0;
    while (freed < need && *count < CONTEST_MAX) {
        struct item *item = policy_victim(policy, need, now).item;
        if (!item)
            break;
        item->locks++;
        freed += item->held.bytes;
        victims[(*count)++] = item;
    }
    for (size_t i = 0; i < *count; i++)
        victims[i]->locks--;
    return freed >= need || *count == CONTEST_MAX;
}

bool policy_admits(struct policy *policy, const struct item *newcomer, uint64_t need, double now)
{
    bool by_profit = policy->shared[SHARED_ADMIT] == ADMIT_PROFIT;
    if (!is_known_enough(policy, &newcomer->history))
        return false;
    if (!by_profit && !policy->type->admits)
        return true;
    struct item *victims[CONTEST_MAX];
    struct contest contest = {newcomer, victims, 0};
    return foresee(policy, need, victims, &contest.victim_count, now) &&
           (!by_profit || is_profitable(policy, &contest, now)) &&
           (!policy->type->admits || policy->type->admits(policy, &contest, now));
}
