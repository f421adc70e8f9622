#include "replace/sample.h"

static void include(struct sample *sample, struct item *item)
{
    if (item && !item->locks)
        sample->members[sample->count++] = (struct candidate){.item = item};
}

void sample_draw(struct policy *policy, struct sample *sample)
{
    const struct carried *carried = policy->state;
    size_t wanted = (size_t)policy->options[SAMPLE_SIZE], held = policy->heap.count;
    sample->count = 0;
    if (held <= wanted) {
        for (size_t i = 0; i < held; i++)
            include(sample, pool_item(policy, i));
        return;
    }
    for (size_t i = 0; i < carried->count && sample->count + 1 < wanted; i++)
        include(sample, carried->items[i]);
    for (size_t left = wanted - sample->count; left > 0; left--)
        include(sample, pool_at(policy, random_fraction(&policy->random)));
}

/* Keeps the worst and `carry` more, worst first, each once. Returns their new count. */
static size_t shortlist(const struct candidate **list, size_t count, size_t carry,
                        const struct candidate *candidate)
{
    if (count > carry && !candidate_precedes(candidate, list[carry]))
        return count;
    for (size_t i = 0; i < count; i++) {
        if (list[i]->item == candidate->item)
            return count;
    }
    size_t at = count > carry ? carry : count++;
    for (; at > 0 && candidate_precedes(candidate, list[at - 1]); at--)
        list[at] = list[at - 1];
    list[at] = candidate;
    return count;
}

struct victim sample_choose(struct policy *policy, const struct sample *sample)
{
    struct carried *carried = policy->state;
    const struct candidate *worst[CARRY_MAX + 1];
    size_t count = 0, carry = (size_t)policy->options[SAMPLE_CARRY];
    for (size_t i = 0; i < sample->count; i++)
        count = shortlist(worst, count, carry, &sample->members[i]);
    for (size_t i = 0; i < count; i++)
        carried->items[i] = worst[i]->item;
    carried->count = count;
    return victim_whole(count ? carried->items[0] : NULL);
}

void sample_remove(struct policy *policy, struct item *item)
{
    struct carried *carried = policy->state;
    size_t kept = 0;
    for (size_t i = 0; i < carried->count; i++) {
        if (carried->items[i] != item)
            carried->items[kept++] = carried->items[i];
    }
    carried->count = kept;
    ranking_remove(policy, item);
}
