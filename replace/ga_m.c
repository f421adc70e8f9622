/* Frame fitness (Sudarshan 2007). A unit served from the cache earns 10, 8, 6, 4 or 2 points, by
 * the fifth of the title in which it lies. With p its points and v its title's,
 *
 *   fitness = w v + (1 - w) p
 *
 * A genetic search finds an unfit unit, and the batch that goes is the run of units before it that
 * are no fitter. */
#include "replace/genetic.h"

#include <math.h>
#include <stdlib.h>

enum { WEIGHT = GENETIC_END, BATCH };
enum { TITLE_POINTS };

static const struct policy_option options[] = {
    GENETIC_OPTIONS("16", "2"),
    [WEIGHT] = {"w", OPTION_NUMBER, "0.01", 0, 1, "weight of a title's points against a frame's"},
    [BATCH] = {"batch", OPTION_COUNT, "1024", 1, 1e6, "the most frames that one search evicts"},
    {0},
};

struct state {
    double last_found; /* where the next search starts */
    /* The engine often asks and then takes nothing. The answer stands until that item changes, or
     * any play begins or ends. */
    struct victim answer;
    uint64_t answered_at; /* a stamp */
};

/* An item's `extra`, from its first hit on. */
struct points {
    size_t count;
    uint32_t of_unit[];
};

static struct points *points_create(size_t count)
{
    struct points *points = calloc(1, sizeof *points + count * sizeof *points->of_unit);
    if (points)
        points->count = count;
    return points;
}

static uint32_t points_of(const struct item *item, size_t unit)
{
    const struct points *points = item->extra;
    return points ? points->of_unit[unit] : 0;
}

static void award(struct item *item, size_t unit)
{
    struct points *points = item->extra;
    uint32_t earned = 10 - 2 * (uint32_t)(5 * unit / points->count);
    if (points->of_unit[unit] > UINT32_MAX - earned)
        return;
    points->of_unit[unit] += earned;
    item->history.scores[TITLE_POINTS] += earned;
}

/* A unit earns when the first of its staged bytes is served, however the reads are cut. */
static bool opens_unit(const struct item *item, size_t unit, uint64_t offset)
{
    struct extent before = {item_units(item, unit, unit).start, offset};
    if (!item->plan || !item->plan->staged.count || !extent_length(before))
        return !extent_length(before);
    return !extent_length(extents_first_run(&item->plan->staged, before));
}

static void earn(struct policy *policy, struct item *item, const struct reading *reading,
                 double now)
{
    (void)policy, (void)now;
    const struct extents *hits = reading->hits;
    if (!hits->count || !item->stored)
        return;
    if (!item->extra && !(item->extra = points_create(item_unit_count(item))))
        return;
    size_t unit = item_unit_at(item, hits->items[0].start);
    unit += !opens_unit(item, unit, hits->items[0].start);
    for (size_t at = 0; at < hits->count && unit < item_unit_count(item);) {
        struct extent bytes = item_units(item, unit, unit);
        if (hits->items[at].end <= bytes.start) {
            at++;
            continue;
        }
        if (hits->items[at].start < bytes.end)
            award(item, unit);
        unit++;
    }
}

/* Each new unit takes the points of the old one that lay as far into the title. */
static void replan(struct policy *policy, struct item *item)
{
    (void)policy;
    struct points *old = item->extra;
    size_t count = item_unit_count(item);
    if (!old || old->count == count)
        return;
    struct points *points = item->extra = points_create(count);
    double total = 0;
    for (size_t unit = 0; points && unit < count; unit++) {
        points->of_unit[unit] = old->of_unit[unit * old->count / count];
        total += points->of_unit[unit];
    }
    item->history.scores[TITLE_POINTS] = total;
    free(old);
}

static double title_points(const struct policy *policy, const struct item *item)
{
    (void)policy;
    return item->history.scores[TITLE_POINTS];
}

/* A position picks a title, and what is left of it one of the title's held bytes. */
static size_t unit_at(const struct policy *policy, const struct item *item, double position)
{
    double whole, part = modf(position * (double)policy->heap.count, &whole);
    part = modf(part * (double)item->held.count, &whole);
    struct extent run = item->held.items[min_u64((size_t)whole, item->held.count - 1)];
    return item_unit_at(item, run.start + (uint64_t)(part * (double)extent_length(run)));
}

static struct candidate judge(struct policy *policy, double position)
{
    struct item *item = pool_at(policy, position);
    size_t unit = unit_at(policy, item, position);
    double weight = policy->options[WEIGHT];
    double fitness = weight * title_points(policy, item) + (1 - weight) * points_of(item, unit);
    return (struct candidate){item, fitness, -(double)(unit + 1) / (double)item_unit_count(item)};
}

static struct victim search(struct policy *policy)
{
    struct state *state = policy->state;
    if (!pool_at(policy, 0))
        return victim_whole(NULL);
    struct individual least = genetic_search(policy, judge, state->last_found);
    state->last_found = least.position;

    /* Ties go to the latest frame, which a search can only come near. */
    struct item *item = least.found.item;
    size_t last = unit_at(policy, item, least.position);
    size_t latest = item_unit_at(item, max_u64(item_held_end(item, UINT64_MAX), 1) - 1);
    if (points_of(item, latest) <= points_of(item, last))
        last = latest;
    size_t first = last;
    while (first > 0 && (double)(last - first + 1) < policy->options[BATCH] &&
           points_of(item, first - 1) <= points_of(item, last))
        first--;
    return (struct victim){item, item_units(item, first, last)};
}

static struct victim victim(struct policy *policy, double now)
{
    (void)now;
    struct state *state = policy->state;
    if (!state->answer.item || state->answer.item->locks || state->answered_at != policy->stamps)
        state->answer = search(policy);
    state->answered_at = policy->stamps;
    return state->answer;
}

static void note_change(struct policy *policy, const struct item *item)
{
    struct state *state = policy->state;
    if (item == state->answer.item)
        state->answer.item = NULL;
}

static void place(struct policy *policy, struct item *item)
{
    note_change(policy, item);
    pool_place(policy, item);
}

static void take_out(struct policy *policy, struct item *item)
{
    note_change(policy, item);
    ranking_remove(policy, item);
}

static void recount(struct policy *policy, struct item *item, struct extent within)
{
    (void)within;
    note_change(policy, item);
}

static void evict(struct policy *policy, struct item *item)
{
    (void)policy;
    item->history.scores[TITLE_POINTS] = 0;
}

/* The number of units, then runs of equal points as a length and a value. */
static void save(const struct item *item, struct text *out)
{
    const struct points *points = item->extra;
    size_t count = points ? points->count : 0;
    encode_number(out, count);
    for (size_t first = 0, end = 0; first < count; first = end) {
        while (end < count && points->of_unit[end] == points->of_unit[first])
            end++;
        encode_number(out, end - first);
        encode_number(out, points->of_unit[first]);
    }
}

static void load(struct item *item, struct decoder *in)
{
    uint64_t count = decode_count(in, FRAMES_MAX);
    struct points *points = item->extra = count ? points_create(count) : NULL;
    for (size_t unit = 0; points && unit < count && !in->failed;) {
        uint64_t length = decode_count(in, count - unit), value = decode_count(in, UINT32_MAX);
        in->failed |= length == 0;
        for (; length > 0 && !in->failed; length--)
            points->of_unit[unit++] = (uint32_t)value;
    }
}

const struct policy_type policy_ga_m = {
    .name = "ga-m",
    .alias = "gar-m",
    .summary = "evicts the least fit frames of any title, found by a genetic search",
    .options = options,
    .trims = true,
    .state_size = sizeof(struct state),
    .place = place,
    .remove = take_out,
    .victim = victim,
    .rank = title_points,
    .read = earn,
    .replan = replan,
    .recount = recount,
    .evict = evict,
    .save = save,
    .load = load,
};
