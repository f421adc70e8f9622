#include "replace/portions.h"

#include <math.h>

/* How far the link is ahead of a play from the start, in bytes: the planner's credit. */
struct lead {
    double bytes;
    double head, cap; /* what a play has when it begins, and what the read-ahead can hold */
    double rate;
};

static struct lead lead_open(const struct plan_terms *terms)
{
    double rate = (double)terms->cutoff / 8 * (1 - terms->overhead);
    double cap = rate * terms->read_ahead;
    double head = fmin(cap, rate * (terms->start_delay - terms->latency));
    return (struct lead){head, head, cap, rate};
}

/* These plans promise that a group plays with no more lead than the head. So a play that has the
 * head left, after it has also fetched the group's staged bytes, does not need them held. */
static bool has_seek_tier(const struct plan_terms *terms)
{
    return terms->layout == LAYOUT_GOP &&
           (terms->staging == STAGING_OC_SEEK || terms->staging == STAGING_CC);
}

static enum tier lead_pass(struct lead *lead, const struct plan *plan, size_t unit, uint64_t staged,
                           bool may_skip)
{
    struct plan_unit here = plan->units[unit], next = plan_unit_after(plan, unit);
    bool skips = may_skip && lead->bytes - (double)staged >= lead->head;
    double fetched = (double)(next.offset - here.offset - (skips ? 0 : staged));
    /* At worst, a full read-ahead idles the link for all of the group's staged front. */
    double earned = lead->rate * (next.time - here.time);
    lead->bytes = fmin(lead->bytes + earned, lead->cap) - fetched;
    return skips ? TIER_SEEK : TIER_PLAY;
}

void portions_divide(struct portions *portions, const struct item *item)
{
    const struct plan *plan = item->plan;
    struct lead lead = lead_open(&plan->terms);
    bool may_skip = false; /* the first staged bytes stay, since the header goes with the last */
    size_t unit = 0;
    for (size_t i = 0; i < SECTIONS; i++) {
        struct section *section = &portions->sections[i];
        double ends_at = i + 1 < SECTIONS ? plan->duration * (double)(i + 1) / SECTIONS : INFINITY;
        *section = (struct section){.first_unit = unit};
        for (; unit < plan->unit_count && plan->units[unit].time < ends_at; unit++) {
            uint64_t staged = extents_bytes_within(&plan->staged, item_units(item, unit, unit));
            enum tier tier = portions->tier_of[unit] =
                lead_pass(&lead, plan, unit, staged, may_skip);
            section->tiers[tier].bytes += staged;
            section->tiers[tier].units += staged > 0;
            may_skip |= staged && has_seek_tier(&plan->terms);
        }
        section->end_unit = unit;
        if (unit > section->first_unit)
            section->bytes = item_units(item, section->first_unit, unit - 1);
    }
    portions_recount(portions, item, EXTENT_ALL);
}

void portions_recount(struct portions *portions, const struct item *item, struct extent within)
{
    for (struct section *it = portions->sections; it < portions->sections + SECTIONS; it++) {
        if (!extent_length(extent_overlap(it->bytes, within)))
            continue;
        for (enum tier tier = 0; tier < TIER_COUNT; tier++)
            it->tiers[tier].is_held = extent_length(portions_last_run(portions, item, it, tier));
    }
}

/* The first unit of the run of one tier that ends with `last`. */
static size_t run_start(const struct portions *portions, const struct section *section, size_t last)
{
    size_t first = last;
    while (first > section->first_unit && portions->tier_of[first - 1] == portions->tier_of[last])
        first--;
    return first;
}

struct extent portions_last_run(const struct portions *portions, const struct item *item,
                                const struct section *section, enum tier tier)
{
    uint64_t limit = section->tiers[tier].bytes ? section->bytes.end : 0;
    while ((limit = item_held_end(item, limit)) > section->bytes.start) {
        size_t last = item_unit_at(item, limit - 1);
        struct extent run = item_units(item, run_start(portions, section, last), last);
        if (portions->tier_of[last] == tier)
            return run;
        limit = run.start;
    }
    return (struct extent){0};
}

void portions_strike(const struct portions *portions, const struct item *item,
                     const struct section *section, enum tier tier, struct extents *bytes)
{
    for (size_t end = section->end_unit; end > section->first_unit && bytes->count;) {
        size_t first = run_start(portions, section, end - 1);
        if (portions->tier_of[first] == tier)
            extents_remove(bytes, item_units(item, first, end - 1));
        end = first;
    }
}
