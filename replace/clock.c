/* CLOCK (Corbató 1968): first in, first out, but a hit buys one more trip through the queue. */
#include "replace/order.h"

enum { WAS_HIT };

static void use(struct policy *policy, struct item *item, double now)
{
    (void)policy, (void)now;
    item->history.scores[WAS_HIT] = item->stored;
}

static struct victim victim(struct policy *policy, double now)
{
    (void)now;
    struct item *item;
    while ((item = queue_first(policy->state)) && item->history.scores[WAS_HIT]) {
        item->history.scores[WAS_HIT] = false;
        list_append(policy->state, &item->link);
    }
    return victim_whole(item);
}

const struct policy_type policy_clock = {
    .name = "clock",
    .summary = "evicts what was stored first, but gives a second chance after a hit",
    ONE_QUEUE,
    .place = queue_join,
    .victim = victim,
    .rank = rank_by_last_use,
    .use = use,
};
