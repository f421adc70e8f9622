/* First in, first out: one queue, which hits leave as it is. */
#include "replace/order.h"

enum { ARRIVAL };

static void note_arrival(struct policy *policy, struct item *item)
{
    (void)policy;
    item->history.scores[ARRIVAL] = (double)item->history.stamp;
}

static void store(struct policy *policy, struct item *item, double now)
{
    (void)now;
    note_arrival(policy, item);
}

static double rank(const struct policy *policy, const struct item *item)
{
    (void)policy;
    return item->history.scores[ARRIVAL];
}

const struct policy_type policy_fifo = {
    .name = "fifo",
    .summary = "evicts what was stored first",
    ONE_QUEUE,
    .place = queue_join,
    .victim = queue_victim,
    .rank = rank,
    .store = store,
    .adopt = note_arrival,
};
