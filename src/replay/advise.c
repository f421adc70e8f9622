/* Advice comes from trying: each candidate is replayed, and the one that stalls least is taken.
 * An ordinary cache is always among them, so the advice is never worse than that. */
#include "replay/workload.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Cutoffs to try, as multiples of the titles' mean rate. */
static const double multiples[] = {0.25, 0.5, 0.75, 1, 1.25, 1.5, 2, 3};

/* The search for a disk halves the logarithm of its range: from 4096:1 to 1.033:1. */
enum { DISK_STEPS = 8, DISK_RANGE = 4096 };

/* Several sweeps that show as one piece of progress. */
struct trials {
    const struct workload *workload;
    const struct effort *effort;
    double done, weight; /* the shares of the earlier sweeps, and of this one */
    struct failure *failure;
};

static bool pass_on_progress(void *context, double done)
{
    const struct trials *trials = context;
    const struct effort *effort = trials->effort;
    return !effort->progress ||
           effort->progress(effort->context, trials->done + trials->weight * done);
}

static bool is_whole_lru(const struct scenario *scenario)
{
    const char *options = scenario->policy_options;
    return scenario->terms.staging == STAGING_NONE && strcmp(scenario->policy, "lru") == 0 &&
           !(options && *options);
}

static int compare(double a, double b)
{
    return (a > b) - (a < b);
}

/* Plain OC must earn its place, since real viewers may seek where these did not. The last keys only
 * make the order the same every time. */
static int by_merit(const void *first, const void *second)
{
    const struct run *a = first, *b = second;
    const int orders[] = {
        compare((double)a->outcome.stalled, (double)b->outcome.stalled),
        compare(a->outcome.stall_time, b->outcome.stall_time),
        compare(a->scenario.terms.staging == STAGING_OC, b->scenario.terms.staging == STAGING_OC),
        compare((double)a->outcome.origin_bytes, (double)b->outcome.origin_bytes),
        compare(b->scenario.terms.staging, a->scenario.terms.staging),
        compare((double)a->scenario.terms.cutoff, (double)b->scenario.terms.cutoff),
        strcmp(b->scenario.policy, a->scenario.policy),
    };
    for (size_t i = 0; i < COUNT_OF(orders); i++) {
        if (orders[i])
            return orders[i];
    }
    return is_whole_lru(&a->scenario) - is_whole_lru(&b->scenario);
}

static bool try_all(struct trials *trials, struct run *runs, size_t count, uint64_t cache_size,
                    double weight)
{
    for (size_t i = 0; i < count; i++)
        runs[i].scenario.cache_size = cache_size;
    trials->weight = weight;
    struct effort effort = {trials->effort->threads, pass_on_progress, trials};
    bool done = replay_sweep(trials->workload, runs, count, &effort, trials->failure);
    trials->done += weight;
    qsort(runs, count, sizeof *runs, by_merit);
    return done;
}

static void propose(struct advice *advice, const struct scenario *given, enum staging staging,
                    uint64_t cutoff)
{
    struct scenario *scenario = &advice->runs[advice->count++].scenario;
    *scenario = *given;
    scenario->terms.staging = staging;
    scenario->terms.cutoff = cutoff;
}

/* To two significant digits, as a person would type it. */
static uint64_t round_rate(double rate)
{
    double unit = pow(10, floor(log10(fmax(rate, 10))) - 1);
    return (uint64_t)(fmax(round(rate / unit), 1) * unit);
}

static struct scenario with_policy(struct scenario scenario, const char *policy)
{
    scenario.policy = policy;
    scenario.policy_options = NULL;
    return scenario;
}

/* A policy that counts on each stream's cutoff can lose to fir on a link that cannot give it. */
static void propose_with_fir(struct advice *advice, const struct scenario *given,
                             enum staging staging, uint64_t cutoff)
{
    propose(advice, given, staging, cutoff);
    struct scenario rival = with_policy(*given, "fir");
    if (given->link && strcmp(given->policy, rival.policy) != 0)
        propose(advice, &rival, staging, cutoff);
}

/* CC is left out: it stages more than oc-seek for the same promise at key frames. */
static void list_candidates(const struct workload *workload, const struct scenario *given,
                            struct advice *advice)
{
    *advice = (struct advice){0};
    uint64_t cutoff = given->terms.cutoff, previous = 0;
    struct scenario ordinary = with_policy(*given, "lru");
    propose_with_fir(advice, given, STAGING_NONE, cutoff);
    if (!is_whole_lru(&advice->runs[0].scenario))
        propose(advice, &ordinary, STAGING_NONE, cutoff);
    propose(advice, given, STAGING_OC, cutoff);
    propose_with_fir(advice, given, STAGING_OC_SEEK, cutoff);
    double mean_rate = (double)workload_mean_rate(workload);
    for (size_t i = 0; given->link && i < COUNT_OF(multiples); i++) {
        uint64_t other = min_u64(round_rate(multiples[i] * mean_rate), given->link);
        if (other != previous && fabs((double)other / (double)cutoff - 1) >= 0.05)
            propose_with_fir(advice, given, STAGING_OC_SEEK, other);
        previous = other;
    }
}

/* Fewer stalls are no gain if they are much longer, so the winner must be no worse than an ordinary
 * cache in seconds too. */
static void choose(struct advice *advice, double target)
{
    for (size_t i = 0; i < advice->count; i++) {
        if (is_whole_lru(&advice->runs[i].scenario))
            advice->whole_lru = advice->runs[i];
    }
    size_t best = 0;
    while (advice->runs[best].outcome.stall_time > advice->whole_lru.outcome.stall_time)
        best++;
    if (advice->runs[best].outcome.stalled_share > target)
        best = 0;
    advice->best = advice->runs[best];
    advice->reached = advice->best.outcome.stalled_share <= target;
    memmove(advice->runs + 1, advice->runs, best * sizeof *advice->runs);
    advice->runs[0] = advice->best;
}

static bool has_titles(const struct workload *workload, struct failure *failure)
{
    return workload->cuts || fail(failure, "objects do not stall, so advice needs titles");
}

bool replay_advise(const struct workload *workload, const struct scenario *given,
                   const struct effort *effort, struct advice *advice, struct failure *failure)
{
    struct trials trials = {workload, effort, .failure = failure};
    list_candidates(workload, given, advice);
    if (!has_titles(workload, failure) ||
        !try_all(&trials, advice->runs, advice->count, given->cache_size, 1))
        return false;
    choose(advice, 1);
    return true;
}

/* Those that miss the target where another meets it need more disk, and are not tried again. */
static bool find_least_disk(struct trials *trials, struct advice left, double target,
                            uint64_t *disk)
{
    double enough = (double)*disk, too_little = enough / DISK_RANGE;
    for (int step = 0; step < DISK_STEPS; step++) {
        double size = sqrt(too_little * enough);
        if (!try_all(trials, left.runs, left.count, (uint64_t)size, 1.0 / (DISK_STEPS + 1)))
            return false;
        size_t passed = 0;
        while (passed < left.count && left.runs[passed].outcome.stalled_share <= target)
            passed++;
        *(passed ? &enough : &too_little) = size;
        left.count = passed ? passed : left.count;
    }
    *disk = (uint64_t)enough;
    return true;
}

bool replay_advise_disk(const struct workload *workload, const struct scenario *given,
                        double target, const struct effort *effort, struct advice *advice,
                        struct failure *failure)
{
    struct trials trials = {workload, effort, .failure = failure};
    uint64_t disk = workload_bytes(workload);
    list_candidates(workload, given, advice);
    if (!has_titles(workload, failure) || !find_least_disk(&trials, *advice, target, &disk) ||
        !try_all(&trials, advice->runs, advice->count, disk, 1 - trials.done))
        return false;
    choose(advice, target);
    return true;
}
