/* S3-FIFO (Yang et al. 2023). A newcomer waits in a small queue, and moves to the main one only if
 * it is hit there, or comes back soon after it was dropped. In the main queue each hit, up to
 * three, buys another trip. */
#include "replace/order.h"

#include <math.h>

enum { SMALL_SHARE, PROMOTE };
enum { HITS, IS_MAIN, WEIGHT, DROPPED_AT };
enum { HITS_MAX = 3 };

static const struct policy_option options[] = {
    [SMALL_SHARE] = {"small", OPTION_NUMBER, "0.1", 0, 1, "the small queue's share of the space"},
    [PROMOTE] = {"promote", OPTION_COUNT, "2", 1, HITS_MAX, "hits that lead to the main queue"},
    {0},
};

struct queue {
    struct list items;
    double bytes;
};

/* There is no queue of ghosts: a title is one until so many more bytes have been dropped. */
struct state {
    struct queue small, main;
    double dropped; /* bytes that have left the cache from the small queue */
};

static void start(struct policy *policy)
{
    struct state *state = policy->state;
    list_init(&state->small.items);
    list_init(&state->main.items);
}

static struct queue *queue_of(struct state *state, const struct item *item)
{
    return item->history.scores[IS_MAIN] ? &state->main : &state->small;
}

static void place(struct policy *policy, struct item *item)
{
    struct queue *queue = queue_of(policy->state, item);
    double *scores = item->history.scores;
    if (list_is_linked(&item->link))
        queue->bytes -= scores[WEIGHT];
    else
        list_append(&queue->items, &item->link);
    queue->bytes += scores[WEIGHT] = (double)item->size;
}

static void take_out(struct policy *policy, struct item *item)
{
    queue_of(policy->state, item)->bytes -= item->history.scores[WEIGHT];
    list_remove(&item->link);
}

static void send_through_main(struct policy *policy, struct item *item, double hits)
{
    take_out(policy, item);
    item->history.scores[IS_MAIN] = true;
    item->history.scores[HITS] = fmin(hits, HITS_MAX);
    place(policy, item);
}

static struct victim victim(struct policy *policy, double now)
{
    (void)now;
    struct state *state = policy->state;
    for (;;) {
        struct item *young = queue_first(&state->small.items);
        struct item *old = queue_first(&state->main.items);
        double share = policy->options[SMALL_SHARE] * (state->small.bytes + state->main.bytes);
        if (young && (!old || state->small.bytes >= share)) {
            if (young->history.scores[HITS] < policy->options[PROMOTE])
                return victim_whole(young);
            send_through_main(policy, young, 0);
        } else if (old && old->history.scores[HITS] >= 1) {
            send_through_main(policy, old, old->history.scores[HITS] - 1);
        } else {
            return victim_whole(old);
        }
    }
}

static void use(struct policy *policy, struct item *item, double now)
{
    (void)policy, (void)now;
    item->history.scores[HITS] = fmin(item->history.scores[HITS] + 1, HITS_MAX);
}

static void store(struct policy *policy, struct item *item, double now)
{
    (void)now;
    const struct state *state = policy->state;
    double *scores = item->history.scores;
    double since = state->dropped - scores[DROPPED_AT];
    double memory = (1 - policy->options[SMALL_SHARE]) * (double)policy->capacity;
    scores[IS_MAIN] = scores[DROPPED_AT] > 0 && since >= 0 && since < memory;
    scores[HITS] = 0;
}

static void evict(struct policy *policy, struct item *item)
{
    struct state *state = policy->state;
    double *scores = item->history.scores;
    scores[DROPPED_AT] = scores[IS_MAIN] ? 0 : (state->dropped += scores[WEIGHT]);
}

static void adopt(struct policy *policy, struct item *item)
{
    item->history.scores[IS_MAIN] = (double)item->history.uses > policy->options[PROMOTE];
}

static double rank(const struct policy *policy, const struct item *item)
{
    (void)policy;
    const double *scores = item->history.scores;
    return (scores[IS_MAIN] ? HITS_MAX + 1 : 0) + scores[HITS];
}

const struct policy_type policy_s3fifo = {
    .name = "s3fifo",
    .summary = "tries newcomers in a small queue, and keeps those that are hit",
    .options = options,
    .state_size = sizeof(struct state),
    .start = start,
    .place = place,
    .remove = take_out,
    .victim = victim,
    .rank = rank,
    .use = use,
    .store = store,
    .evict = evict,
    .adopt = adopt,
};
