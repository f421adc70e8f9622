#include "services/balancer.h"

#include <math.h>

#define DEVIATION_TOLERATED 0.01
#define SHORTFALL_TOLERATED 0.02
#define STEP_MAX 2.0
#define SPREAD_MAX 50.0

static void normalise(struct balancer *balancer)
{
    double highest = 0, sum = 0;
    for (size_t i = 0; i < balancer->count; i++)
        highest = fmax(highest, balancer->weights[i]);
    for (size_t i = 0; i < balancer->count; i++)
        sum += balancer->weights[i] = fmax(balancer->weights[i], highest / SPREAD_MAX);
    for (size_t i = 0; i < balancer->count; i++)
        balancer->weights[i] /= sum;
}

void balancer_start(struct balancer *balancer, const struct classes *classes,
                    struct balancer_terms terms)
{
    *balancer =
        (struct balancer){.terms = terms, .smoothing = BALANCER_SMOOTHING, .count = classes->count};
    for (size_t i = 0; i < classes->count; i++) {
        balancer->goals[i] = classes->items[i].goal;
        balancer->weights[i] = terms.control == CONTROL_NONE ? 1 : balancer->goals[i];
        balancer->hit_rates[i] = -1;
    }
    normalise(balancer);
}

double class_hit_rate(struct class_count count)
{
    return count.plays ? (double)count.hits / (double)count.plays : -1;
}

struct class_shares balancer_shares(const struct balancer *balancer, const double *hit_rates)
{
    struct class_shares found = {0};
    double rates = 0, goals = 0;
    for (size_t i = 0; i < balancer->count; i++) {
        rates += fmax(hit_rates[i], 0);
        goals += hit_rates[i] >= 0 ? balancer->goals[i] : 0;
    }
    for (size_t i = 0; i < balancer->count && rates > 0; i++) {
        if (hit_rates[i] < 0)
            continue;
        double goal = balancer->goals[i] / goals;
        found.shares[i] = hit_rates[i] / rates;
        found.shortfalls[i] = fmax(0, (goal - found.shares[i]) / goal);
        found.deviation += goal * found.shortfalls[i];
    }
    return found;
}

/* The active classes share the weight that they had between them, so an idle one keeps its own. */
static bool adapt(struct balancer *balancer, const double *hit_rates)
{
    struct class_shares found = balancer_shares(balancer, hit_rates);
    double *weights = balancer->weights, before = 0, after = 0;
    if (found.deviation <= DEVIATION_TOLERATED)
        return false;
    for (size_t i = 0; i < balancer->count; i++) {
        if (hit_rates[i] < 0)
            continue;
        before += weights[i];
        if (found.shortfalls[i] > SHORTFALL_TOLERATED)
            weights[i] /= fmax(1 - found.shortfalls[i], 1 / STEP_MAX);
        after += weights[i];
    }
    for (size_t i = 0; i < balancer->count; i++)
        weights[i] *= hit_rates[i] < 0 ? 1 : before / after;
    normalise(balancer);
    return true;
}

static bool end_period(struct balancer *balancer)
{
    double active[CLASSES_MAX] = {0};
    for (size_t i = 0; i < balancer->count; i++) {
        double rate = class_hit_rate(balancer->recent[i]), *smoothed = &balancer->hit_rates[i];
        if (rate >= 0)
            *smoothed = *smoothed < 0 ? rate : *smoothed + balancer->smoothing * (rate - *smoothed);
        active[i] = rate < 0 ? rate : *smoothed;
        balancer->recent[i] = (struct class_count){0};
    }
    balancer->recent_plays = 0;
    balancer->periods++;
    return balancer->terms.control == CONTROL_ADAPTIVE && adapt(balancer, active);
}

bool balancer_note(struct balancer *balancer, unsigned class, bool is_hit, double now)
{
    if (balancer->recent_plays++ == 0)
        balancer->began = now;
    balancer->recent[class].plays++;
    balancer->recent[class].hits += is_hit;
    balancer->totals[class].plays++;
    balancer->totals[class].hits += is_hit;
    return balancer->recent_plays >= balancer->terms.requests &&
           fabs(now - balancer->began) >= balancer->terms.period && end_period(balancer);
}
