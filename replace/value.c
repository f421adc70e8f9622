/* weir's own policy. Bytes rank by the stall that they are expected to prevent:
 *
 *   their title's plays, decayed and remembered past eviction  x  their portion's worth per play
 *
 * demand.h counts the plays, portions.h divides a title, and worth.h weighs the parts by where
 * viewers really stop and seek. A title stands in the heap at the rank of the least portion that it
 * holds. Offered bytes get in only if they outrank the victim. */
#include "replace/demand.h"
#include "replace/measures.h"
#include "replace/order.h"
#include "replace/worth.h"

#include <stdlib.h>

enum { HALF_LIFE, MEMORY, STALL_COST };

static const struct policy_option options[] = {
    [HALF_LIFE] = HALF_LIFE_OPTION("7d", "counts of plays fall"),
    [MEMORY] = {"memory", OPTION_NUMBER, "30", 0, 1e9,
                "they also halve within this many plays per held title; 0 for never"},
    [STALL_COST] = {"stall-cost", OPTION_TIME, "2m", 0, 1e6,
                    "what it costs that a play stalls at all, beside the time"},
    {0},
};

#define USUAL_CUTOFF 4e6 /* for objects with no plan, until some title has one */

struct state {
    struct fading fading;
    double cutoff;
    struct viewing viewing;
};

/* The `extra` of an item whose plan has staged bytes. Any other is one portion. */
struct appraisal {
    struct viewing viewing;
    float worth[SECTIONS][TIER_COUNT];
    struct portions portions;
    uint8_t tier_of[];
};

struct choice {
    size_t section;
    enum tier tier;
    double worth;
};

static struct fading *fading_of(const struct policy *policy)
{
    return &((struct state *)policy->state)->fading;
}

/* The bytes that take as long to fetch as a stalled play is bad. */
static double penalty_of(const struct policy *policy, const struct item *item)
{
    const struct state *state = policy->state;
    double cutoff = item->plan ? (double)item->plan->terms.cutoff : state->cutoff;
    return policy->options[STALL_COST] * cutoff / 8;
}

static double whole_worth(const struct policy *policy, const struct item *item)
{
    return 1 + penalty_of(policy, item) / (double)item->size;
}

static double value(const struct policy *policy, const struct item *item, double now)
{
    return demand_now(fading_of(policy), item, now) * whole_worth(policy, item);
}

/* Among equals, the latest. Its section is SECTIONS if the item has no portions, or holds none. */
static struct choice least_held(const struct policy *policy, const struct item *item)
{
    const struct appraisal *appraisal = item->extra;
    struct choice least = {SECTIONS, .worth = INFINITY};
    for (size_t i = 0; appraisal && i < SECTIONS; i++) {
        for (enum tier tier = 0; tier < TIER_COUNT; tier++) {
            double worth = appraisal->worth[i][tier];
            if (appraisal->portions.sections[i].tiers[tier].is_held && worth <= least.worth)
                least = (struct choice){i, tier, worth};
        }
    }
    if (least.section == SECTIONS)
        least.worth = whole_worth(policy, item);
    return least;
}

static double rank(const struct policy *policy, const struct item *item)
{
    return demand_rank(fading_of(policy), item, least_held(policy, item).worth);
}

static void appraise(const struct policy *policy, const struct item *item)
{
    const struct state *state = policy->state;
    struct appraisal *appraisal = item->extra;
    if (appraisal)
        worth_estimate(&appraisal->portions, item->plan, &appraisal->viewing, &state->viewing,
                       penalty_of(policy, item), appraisal->worth);
}

static void replan(struct policy *policy, struct item *item)
{
    struct state *state = policy->state;
    const struct plan *plan = item->plan;
    struct appraisal *old = item->extra, *fresh = NULL;
    if (plan)
        state->cutoff = (double)plan->terms.cutoff;
    if (plan && plan->staged.count && plan->unit_count &&
        (fresh = malloc(sizeof *fresh + plan->unit_count))) {
        fresh->viewing = old ? old->viewing : (struct viewing){0};
        fresh->portions.tier_of = fresh->tier_of;
        portions_divide(&fresh->portions, item);
    }
    free(old);
    item->extra = fresh;
    appraise(policy, item);
}

static void observe(struct policy *policy, struct appraisal *appraisal, const struct viewing *seen)
{
    struct state *state = policy->state;
    viewing_add(&appraisal->viewing, seen);
    viewing_add(&state->viewing, seen);
}

/* What an admin stages counts as played once. */
static void store(struct policy *policy, struct item *item, double now)
{
    if (demand_now(fading_of(policy), item, now) == 0)
        demand_count(fading_of(policy), item, policy->count, now);
}

static void use(struct policy *policy, struct item *item, double now)
{
    demand_count(fading_of(policy), item, policy->count, now);
    if (!item->extra && item->plan)
        replan(policy, item); /* it was evicted */
    else
        appraise(policy, item);
    if (item->extra)
        observe(policy, item->extra, &(struct viewing){.plays = 1});
}

/* Skipping a unit or less, or going to a header at the end, is just how players read. */
static bool is_seek(const struct item *item, const struct reading *reading)
{
    uint64_t landing = reading->range.start;
    return reading->skipped && landing < item->plan->frames_end &&
           item_unit_at(item, landing) > item_unit_at(item, landing - reading->skipped) + 1;
}

static void follow(struct policy *policy, struct item *item, const struct reading *reading,
                   double now)
{
    (void)now;
    struct appraisal *appraisal = item->extra;
    if (!appraisal)
        return;
    struct viewing seen = {0};
    for (size_t i = 0; i < SECTIONS; i++) {
        struct extent section = appraisal->portions.sections[i].bytes;
        section.end = min_u64(section.end, item->plan->frames_end);
        uint64_t read = extent_length(extent_overlap(section, reading->range));
        if (!read)
            continue;
        seen.reads[i] = (float)read / (float)extent_length(section);
        seen.seeks[i] = extent_contains(section, reading->range.start) && is_seek(item, reading);
    }
    observe(policy, appraisal, &seen);
}

static void recount(struct policy *policy, struct item *item, struct extent within)
{
    struct appraisal *appraisal = item->extra;
    if (appraisal)
        portions_recount(&appraisal->portions, item, within);
    else if (item->plan)
        replan(policy, item);
}

static void place(struct policy *policy, struct item *item)
{
    struct state *state = policy->state;
    const struct appraisal *appraisal = item->extra;
    if (!item->node.place) { /* after a restart, the state is gathered from the titles */
        demand_resume(&state->fading, item);
        if (appraisal && appraisal->viewing.plays > 1) {
            viewing_add(&state->viewing, &appraisal->viewing);
            appraise(policy, item);
        }
    }
    ranking_place(policy, item);
}

static struct victim victim(struct policy *policy, double now)
{
    struct victim least = ranking_victim(policy, now);
    struct choice choice =
        least.item ? least_held(policy, least.item) : (struct choice){.section = SECTIONS};
    if (choice.section < SECTIONS) {
        const struct portions *portions = &((struct appraisal *)least.item->extra)->portions;
        least.within = portions_last_run(portions, least.item, &portions->sections[choice.section],
                                         choice.tier);
    }
    return least;
}

static void sift(struct policy *policy, const struct item *item, bool is_header,
                 const struct item *rival, struct extents *bytes)
{
    const struct appraisal *appraisal = item->extra;
    double bar = exp2(rank(policy, rival) - demand_rank(fading_of(policy), item, 1));
    bool any_passes = !appraisal && whole_worth(policy, item) >= bar;
    struct extent span = extents_hull(bytes);
    for (size_t i = 0; appraisal && i < SECTIONS; i++) {
        const struct section *section = &appraisal->portions.sections[i];
        bool is_offered = !is_header && extent_length(extent_overlap(section->bytes, span));
        for (enum tier tier = 0; tier < TIER_COUNT; tier++) {
            if (!section->tiers[tier].bytes)
                continue;
            if (appraisal->worth[i][tier] >= bar)
                any_passes = true;
            else if (is_offered)
                portions_strike(&appraisal->portions, item, section, tier, bytes);
        }
    }
    if (!any_passes)
        extents_clear(bytes);
}

static void start(struct policy *policy)
{
    struct state *state = policy->state;
    state->cutoff = USUAL_CUTOFF;
    state->fading =
        (struct fading){.half_life = policy->options[HALF_LIFE], .memory = policy->options[MEMORY]};
}

static void adopt(struct policy *policy, struct item *item)
{
    (void)policy;
    demand_adopt(item);
}

static void save(const struct item *item, struct text *out)
{
    const struct appraisal *appraisal = item->extra;
    encode_number(out, appraisal != NULL);
    if (appraisal)
        viewing_save(&appraisal->viewing, out);
}

/* The rest of the appraisal comes with the call to `replan` that follows. */
static void load(struct item *item, struct decoder *in)
{
    struct appraisal *appraisal = item->extra =
        decode_number(in) ? calloc(1, sizeof *appraisal) : NULL;
    if (appraisal)
        viewing_load(&appraisal->viewing, in);
}

const struct policy_type policy_value = {
    .name = "value",
    .summary = "keeps the bytes that prevent the most stalling, where viewers really watch",
    .options = options,
    .trims = true,
    .state_size = sizeof(struct state),
    .start = start,
    .place = place,
    .remove = ranking_remove,
    .victim = victim,
    .rank = rank,
    .value = value,
    .use = use,
    .read = follow,
    .replan = replan,
    .recount = recount,
    .sift = sift,
    .store = store,
    .adopt = adopt,
    .save = save,
    .load = load,
};
