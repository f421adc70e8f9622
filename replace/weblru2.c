/* Web-LRU-2 (Zheng 2004). An object's level is the whole part of log2 of its count, in which a
 * burst of uses counts once. The victim is outside a burst, if any is; then of the lowest level;
 * then has the oldest use but one; then the oldest use.
 *
 * One heap holds all of that in its ranks. Objects in a burst also wait in a queue for its end.
 * With service classes each has such a heap and offers its victim, and their weights decide. */
#include "replace/order.h"

#include <math.h>

enum { BURST, RETAIN };
enum { COUNT, USE_BEFORE, USED_BEFORE_AT }; /* the second is a stamp; 0 for none */

static const struct policy_option options[] = {
    [BURST] = {"burst", OPTION_TIME, "5s", 0, 1e10, "uses no further apart than this count as one"},
    [RETAIN] = {"retain", OPTION_TIME, "200s", 0, 1e10,
                "for which an evicted object's count is kept, for each level"},
    {0},
};

/* Stamps stay below the first, and 64 levels below the second; sums are exact. */
#define PER_LEVEL 0x1p46
#define IN_BURST 0x1p52

static double level_of(const struct item *item)
{
    return logb(fmax(1, item->history.scores[COUNT]));
}

static double rank(const struct policy *policy, const struct item *item)
{
    (void)policy;
    return level_of(item) * PER_LEVEL + item->history.scores[USE_BEFORE];
}

static struct heap *heap_of(struct policy *policy, size_t class)
{
    return class ? &policy->class_heaps[class - 1] : &policy->heap;
}

static void rerank(struct policy *policy, struct item *item)
{
    double place = rank(policy, item) + (list_is_linked(&item->link) ? IN_BURST : 0);
    heap_place(heap_of(policy, item->class),
               (struct heap_entry){place, item->history.stamp, &item->node});
}

static void place(struct policy *policy, struct item *item)
{
    size_t at = item->node.place;
    if (!at || heap_of(policy, item->class)->entries[at - 1].tie !=
                   item->history.stamp) /* new, or used since */
        list_append(policy->state, &item->link);
    rerank(policy, item);
}

static void take_out(struct policy *policy, struct item *item)
{
    list_remove(&item->link);
    heap_remove(heap_of(policy, item->class), &item->node);
}

static bool is_in_burst(const struct policy *policy, const struct item *item, double now)
{
    return now - item->history.used_at <= policy->options[BURST];
}

/* Those outside a burst go first, and of them those of level 0; then the oldest for its weight. */
static struct candidate weigh(const struct policy *policy, struct item *item, double now)
{
    double level = level_of(item), weight = policy->classes.weights[item->class];
    double since = level ? item->history.scores[USED_BEFORE_AT] : item->history.used_at;
    return (struct candidate){item, 2 * list_is_linked(&item->link) + (level > 0),
                              (since - now) / (weight * fmax(level, 1))};
}

static struct item *victim_among_classes(struct policy *policy, double now)
{
    struct candidate chosen = {.merit = INFINITY};
    for (size_t class = 0; class < policy->classes.count; class ++) {
        struct item *item = ranking_least(heap_of(policy, class));
        struct candidate offered = item ? weigh(policy, item, now) : chosen;
        if (candidate_precedes(&offered, &chosen))
            chosen = offered;
    }
    return chosen.item;
}

static struct victim victim(struct policy *policy, double now)
{
    list_each_safe (struct item, item, (struct list *)policy->state, link) {
        if (is_in_burst(policy, item, now))
            break;
        list_remove(&item->link);
        rerank(policy, item);
    }
    return policy->classes.count ? victim_whole(victim_among_classes(policy, now))
                                 : ranking_victim(policy, now);
}

static void use(struct policy *policy, struct item *item, double now)
{
    struct history *history = &item->history;
    double retained = policy->options[RETAIN] * fmax(1, level_of(item));
    if (!history->scores[COUNT] || (!item->stored && now - history->used_at > retained)) {
        history->scores[COUNT] = 1;
        history->scores[USE_BEFORE] = 0;
    } else if (!is_in_burst(policy, item, now)) {
        history->scores[COUNT]++;
        history->scores[USE_BEFORE] = (double)history->stamp;
        history->scores[USED_BEFORE_AT] = history->used_at;
    }
}

static void adopt(struct policy *policy, struct item *item)
{
    item->history.scores[COUNT] = rank_by_uses(policy, item);
}

const struct policy_type policy_weblru2 = {
    .name = "weblru2",
    .summary = "evicts the lowest level of frequency, and within it the oldest use but one",
    .options = options,
    .weighs_classes = true,
    .state_size = sizeof(struct list),
    .start = queue_start,
    .place = place,
    .remove = take_out,
    .victim = victim,
    .rank = rank,
    .use = use,
    .adopt = adopt,
};
