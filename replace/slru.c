/* Size-adjusted LRU (Aggarwal et al. 1999, as in Sudarshan 2007). With d the requests since an
 * object's last use, c its cost and r the odds that it expires first, the victim has the largest
 *
 *   size d / (c (1 - r))
 *
 * Objects of about the same size / c share a queue, and only the heads of the queues compete. */
#include "replace/measures.h"
#include "replace/order.h"

enum { CLASS };
enum { CLASSES_PER_DOUBLING = 2, CLASS_COUNT = 64 * CLASSES_PER_DOUBLING };

struct state {
    struct list queues[CLASS_COUNT];
};

static void start(struct policy *policy)
{
    struct state *state = policy->state;
    for (size_t i = 0; i < CLASS_COUNT; i++)
        list_init(&state->queues[i]);
}

static void place(struct policy *policy, struct item *item)
{
    struct state *state = policy->state;
    double doublings = fmax(0, log2((double)item->size / fetch_cost(item)));
    double size_class = fmin(floor(CLASSES_PER_DOUBLING * doublings), CLASS_COUNT - 1);
    if (size_class != item->history.scores[CLASS])
        list_remove(&item->link);
    item->history.scores[CLASS] = size_class;
    queue_place(&state->queues[(size_t)size_class], item);
}

static struct victim victim(struct policy *policy, double now)
{
    struct state *state = policy->state;
    struct candidate worst = {0};
    for (size_t i = 0; i < CLASS_COUNT; i++) {
        struct item *head =
            list_is_empty(&state->queues[i]) ? NULL : queue_first(&state->queues[i]);
        if (!head)
            continue;
        struct candidate rival = {head, size_adjusted_merit(policy, head, now),
                                  rank_by_last_use(policy, head)};
        if (!worst.item || candidate_precedes(&rival, &worst))
            worst = rival;
    }
    return victim_whole(worst.item);
}

const struct policy_type policy_slru = {
    .name = "slru",
    .summary = "evicts the largest product of size and requests since the last use",
    .state_size = sizeof(struct state),
    .start = start,
    .place = place,
    .remove = queue_remove,
    .victim = victim,
    .rank = rank_by_last_use, /* the order within each queue */
    .value = size_adjusted_merit,
};
