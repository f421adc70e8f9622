/* Fuzzy replacement (Sudarshan 2007). Rules turn an object's frequency, idle time and size into a
 * probability of replacement, and the highest in a sample goes.
 *
 * An input's labels are triangles, with trapezoids at the ends. Of n labels, the i-th peaks at the
 * (i + 1/2) / n quantile of what the cache holds, as a running mean over the samples. */
#include "replace/measures.h"
#include "replace/sample.h"

enum label { VL, L, M, H, VH, LABEL_COUNT };
enum input { FREQUENCY, IDLE, SIZE, INPUT_COUNT };

#define SMOOTHING 16 /* samples in the running mean */

struct rule {
    enum label given[INPUT_COUNT], then;
};

struct rule_set {
    struct {
        enum label first, last;
    } labels[INPUT_COUNT];
    const struct rule *rules;
    size_t count;
};

/* clang-format off */
#define COMMON_RULES                                                                               \
    {{L, VH, M}, VH}, {{L, H, H}, VH}, {{M, VH, H}, VH}, {{L, VH, H}, VH}, {{L, H, L}, H},         \
    {{M, H, L}, M},   {{M, VH, M}, H}, {{M, H, H}, H},   {{H, VH, H}, L},  {{H, H, H}, L},         \
    {{L, M, H}, H}

static const struct rule rules12[] = {COMMON_RULES, {{M, H, M}, M}};

/* The thesis counts one of these twice. */
static const struct rule rules24[] = {
    COMMON_RULES,
    {{L, VL, L}, M}, {{M, VL, L}, M},  {{H, VL, M}, L}, {{M, M, L}, M},
    {{L, M, M}, H},  {{H, M, L}, M},   {{M, VH, M}, M}, {{H, M, M}, M},
    {{M, VL, M}, M}, {{L, VL, VH}, H}, {{L, M, VH}, H}, {{M, VL, VH}, M},
};
/* clang-format on */

static const struct rule_set set12 = {{{L, H}, {VL, VH}, {L, H}}, rules12, COUNT_OF(rules12)};
static const struct rule_set set24 = {{{L, H}, {VL, VH}, {L, VH}}, rules24, COUNT_OF(rules24)};

static const struct policy_option options[] = {SAMPLE_OPTIONS, {0}};

struct state {
    struct carried carried;
    const struct rule_set *set;
    double peaks[INPUT_COUNT][LABEL_COUNT];
    double samples_seen;
};

static double input_of(const struct policy *policy, const struct item *item, enum input input)
{
    if (input == IDLE)
        return requests_since(policy, item);
    return (double)(input == SIZE ? item->size : item->history.uses);
}

static void follow_quantiles(struct policy *policy, const struct sample *sample, enum input input)
{
    struct state *state = policy->state;
    double sorted[SAMPLE_MAX];
    for (size_t i = 0; i < sample->count; i++) {
        double amount = input_of(policy, sample->members[i].item, input);
        size_t at = i;
        for (; at > 0 && sorted[at - 1] > amount; at--)
            sorted[at] = sorted[at - 1];
        sorted[at] = amount;
    }
    size_t first = state->set->labels[input].first;
    size_t count = state->set->labels[input].last - first + 1;
    double *peaks = &state->peaks[input][first];
    for (size_t i = 0; i < count; i++) {
        double quantile = sorted[(2 * i + 1) * sample->count / (2 * count)];
        peaks[i] += (quantile - peaks[i]) / state->samples_seen;
    }
}

/* Where all objects are alike, they are medium. */
static void fuzzify(const struct state *state, enum input input, double amount, double *degrees)
{
    const double *peaks = state->peaks[input];
    enum label first = state->set->labels[input].first, last = state->set->labels[input].last;
    enum label above = first;
    while (above < last && peaks[above] < amount)
        above++;
    if (amount == peaks[first] && amount == peaks[last]) {
        degrees[M] = 1;
    } else if (above == first || amount >= peaks[above]) {
        degrees[above] = 1;
    } else {
        degrees[above] = (amount - peaks[above - 1]) / (peaks[above] - peaks[above - 1]);
        degrees[above - 1] = 1 - degrees[above];
    }
}

/* 1 less the probability of replacement, which is 0.5 where no rule fires. */
static double merit(const struct policy *policy, const struct item *item, double now)
{
    (void)now;
    const struct state *state = policy->state;
    double degrees[INPUT_COUNT][LABEL_COUNT] = {0}, masses[LABEL_COUNT] = {0};
    for (enum input input = 0; input < INPUT_COUNT; input++)
        fuzzify(state, input, input_of(policy, item, input), degrees[input]);
    for (size_t i = 0; i < state->set->count; i++) {
        const struct rule *rule = &state->set->rules[i];
        double strength = degrees[FREQUENCY][rule->given[FREQUENCY]] *
                          degrees[IDLE][rule->given[IDLE]] * degrees[SIZE][rule->given[SIZE]];
        if (strength > masses[rule->then])
            masses[rule->then] = strength;
    }
    double mass = masses[L] + masses[M] + masses[H] + masses[VH];
    double moment = 0.25 * masses[L] + 0.5 * masses[M] + 0.75 * masses[H] + masses[VH];
    return mass > 0 ? 1 - moment / mass : 0.5;
}

static struct victim victim(struct policy *policy, double now)
{
    struct state *state = policy->state;
    struct sample sample;
    sample_draw(policy, &sample);
    if (!sample.count)
        return victim_whole(NULL);
    state->samples_seen = fmin(state->samples_seen + 1, SMOOTHING);
    for (enum input input = 0; input < INPUT_COUNT; input++)
        follow_quantiles(policy, &sample, input);
    for (struct candidate *one = sample.members; one < sample.members + sample.count; one++) {
        one->merit = merit(policy, one->item, now);
        one->tie = rank_by_last_use(policy, one->item);
    }
    return sample_choose(policy, &sample);
}

static void start12(struct policy *policy)
{
    ((struct state *)policy->state)->set = &set12;
}

static void start24(struct policy *policy)
{
    ((struct state *)policy->state)->set = &set24;
}

#define FUZZY                                                                                      \
    .options = options, .state_size = sizeof(struct state), .place = pool_place,                   \
    .remove = sample_remove, .victim = victim, .value = merit

const struct policy_type policy_fuzzy12 = {
    .name = "fuzzy12",
    .summary = "weighs frequency, idle time and size by 12 fuzzy rules",
    .start = start12,
    FUZZY,
};

const struct policy_type policy_fuzzy24 = {
    .name = "fuzzy24",
    .summary = "weighs frequency, idle time and size by 24 fuzzy rules",
    .start = start24,
    FUZZY,
};
