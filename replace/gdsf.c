/* Greedy-Dual-Size-Frequency (Cherkasova 1998), with a cost of 1. The least priority goes, where
 *
 *   priority = the floor at its last use + uses / size
 *
 * and the floor rises to each victim's priority, so that old counts lose their weight. */
#include "replace/order.h"

#include <math.h>

enum { FLOOR };

struct state {
    double floor;
    const struct item *named; /* the last victim: a title that is purged leaves the floor alone */
};

static double priority(const struct policy *policy, const struct item *item)
{
    (void)policy;
    return item->history.scores[FLOOR] + (double)item->history.uses / (double)item->size;
}

static void lift(struct policy *policy, struct item *item, double now)
{
    (void)now;
    const struct state *state = policy->state;
    item->history.scores[FLOOR] = state->floor;
}

static void place(struct policy *policy, struct item *item)
{
    struct state *state = policy->state;
    state->floor = fmax(state->floor, item->history.scores[FLOOR]); /* after a restart */
    if (item == state->named)
        state->named = NULL;
    ranking_place(policy, item);
}

static void take_out(struct policy *policy, struct item *item)
{
    struct state *state = policy->state;
    if (item == state->named) {
        state->floor = fmax(state->floor, priority(policy, item));
        state->named = NULL;
    }
    ranking_remove(policy, item);
}

static struct victim victim(struct policy *policy, double now)
{
    struct state *state = policy->state;
    struct victim least = ranking_victim(policy, now);
    state->named = least.item;
    return least;
}

const struct policy_type policy_gdsf = {
    .name = "gdsf",
    .summary = "evicts the fewest plays per byte, with ageing",
    .state_size = sizeof(struct state),
    .place = place,
    .remove = take_out,
    .victim = victim,
    .rank = priority,
    .use = lift,
    .store = lift,
};
