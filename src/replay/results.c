#include "replay/results.h"

#include "replay/workload.h"

#define GIVEN(member) offsetof(struct run, scenario.member)
#define FOUND(member) offsetof(struct run, outcome.member)

static bool has_classes(const struct scenario *scenario)
{
    return scenario->classes;
}

static bool is_tuned(const struct scenario *scenario)
{
    return scenario->size_terms.target > 0;
}

static bool has_messages(const struct scenario *scenario)
{
    return scenario->consistency != CONSISTENCY_TTL;
}

/* clang-format off */
const struct column results_columns[] = {
    {"policy", "policy", FIELD_TEXT, .offset = GIVEN(policy)},
    {"policy_options", NULL, FIELD_TEXT, .offset = GIVEN(policy_options)},
    {"staging", "staging", FIELD_STAGING, GIVEN(terms.staging), .for_titles = true},
    {"cutoff", "cutoff", FIELD_WHOLE, GIVEN(terms.cutoff), MEASURE_RATE, .for_titles = true},
    {"link", NULL, FIELD_WHOLE, .offset = GIVEN(link)},
    {"cache_size", "cache size", FIELD_WHOLE, GIVEN(cache_size), .measure = MEASURE_SIZE},
    {"requests", NULL, FIELD_WHOLE, .offset = FOUND(requests)},
    {"hits", NULL, FIELD_WHOLE, .offset = FOUND(hits)},
    {"stalled", NULL, FIELD_WHOLE, .offset = FOUND(stalled)},
    {"abandoned", NULL, FIELD_WHOLE, .offset = FOUND(abandoned)},
    {"stalled_share", "stalled", FIELD_REAL, FOUND(stalled_share), MEASURE_SHARE, true,
     "Plays that stall", .definition = "plays in which a frame came late"},
    {"stall_s", NULL, FIELD_REAL, .offset = FOUND(stall_time)},
    {"stall_s_per_play", "stall/play", FIELD_REAL, FOUND(stall_time_per_play), MEASURE_SECONDS,
     true, "Stall time for each play", .definition = "all stalls together, over the number of plays"},
    {"start_delay_s", "start", FIELD_REAL, FOUND(start_delay), MEASURE_SECONDS, true,
     .definition = "the mean wait for a first picture"},
    {"hit_ratio", "hits", FIELD_REAL, FOUND(hit_ratio), MEASURE_SHARE, false,
     "Hit ratio", .definition = "requests that found all of their plan in the cache (value trims plans on purpose)"},
    {"staged_hit_ratio", "staged hits", FIELD_REAL, FOUND(staged_hit_ratio), MEASURE_SHARE, true,
     .definition = "the share of its staged bytes that a play found in the cache, as a mean over plays"},
    {"byte_hit_ratio", "byte hits", FIELD_REAL, FOUND(byte_hit_ratio), MEASURE_SHARE, false,
     "Byte hit ratio", .definition = "of all the bytes asked for, those that came from the cache"},
    {"bytes", NULL, FIELD_WHOLE, .offset = FOUND(bytes)},
    {"origin_bytes", "origin", FIELD_WHOLE, FOUND(origin_bytes), MEASURE_SIZE, false,
     .definition = "what the origin sent, with any read-ahead that went unwatched"},
    {"link_utilisation", "link use", FIELD_REAL, FOUND(link_utilisation), MEASURE_SHARE, true,
     .definition = "that, over what the link could have carried; with no link, each stream's cutoff"},
    {"class_deviation", "off goal", FIELD_REAL, FOUND(class_deviation), MEASURE_SHARE, false,
     .definition = "the classes' shortfalls from their goal shares of the hit rate, summed", has_classes},
    {"mean_size", "mean size", FIELD_WHOLE, FOUND(mean_size), MEASURE_SIZE, false,
     .definition = "the capacity that tuning chose, as a mean over requests", is_tuned},
    {"out_of_reach_share", "out of reach", FIELD_REAL, FOUND(out_of_reach_share), MEASURE_SHARE, false,
     .definition = "requests at which the tuner said that no size would meet its target", is_tuned},
    {"valid_hits", NULL, FIELD_WHOLE, FOUND(valid_hits), .applies = has_messages},
    {"invalid_hits", "invalid", FIELD_WHOLE, FOUND(invalid_hits), MEASURE_COUNT, false,
     .definition = "requests that found a copy which had changed at the origin", has_messages},
    {"misses", NULL, FIELD_WHOLE, FOUND(misses), .applies = has_messages},
    {"message_bytes", NULL, FIELD_WHOLE, FOUND(message_bytes), .applies = has_messages},
    {"link_bytes", "with messages", FIELD_WHOLE, FOUND(link_bytes), MEASURE_SIZE, false,
     .definition = "the origin's bytes, with requests, confirmations and invalidations", has_messages},
    {0},
};
/* clang-format on */

_Static_assert(COUNT_OF(results_columns) <= RESULTS_COLUMNS_MAX, "too many columns");

static const void *field_of(const struct run *run, const struct column *column)
{
    return (const char *)run + column->offset;
}

const char *results_name(const struct run *run, const struct column *column)
{
    if (column->field == FIELD_STAGING)
        return staging_names[run->scenario.terms.staging];
    const char *text = *(const char *const *)field_of(run, column);
    return text ? text : "";
}

uint64_t results_whole(const struct run *run, const struct column *column)
{
    return min_u64(*(const uint64_t *)field_of(run, column), INT64_MAX);
}

double results_number(const struct run *run, const struct column *column)
{
    return column->field == FIELD_WHOLE ? (double)results_whole(run, column)
                                        : *(const double *)field_of(run, column);
}

bool results_have(const struct run *run, const struct column *column)
{
    return !column->applies || column->applies(&run->scenario);
}

bool results_show(const struct results *results, const struct column *column)
{
    return column->heading && results_have(results->runs, column) &&
           (results->workload->cuts || !column->for_titles);
}

enum measure results_measure(const struct results *results, const struct column *column)
{
    bool counts_objects = column->measure == MEASURE_SIZE && results->workload->is_unsized;
    return counts_objects ? MEASURE_COUNT : column->measure;
}

void results_append_cell(struct text *out, const struct results *results, const struct run *run,
                         const struct column *column)
{
    const char *options = run->scenario.policy_options;
    if (column->field <= FIELD_STAGING)
        text_append_printable(out, results_name(run, column));
    else if (column->measure == MEASURE_SHARE)
        text_printf(out, "%.1f%%", 100 * results_number(run, column));
    else if (column->measure == MEASURE_SECONDS)
        text_printf(out, "%.2f s", results_number(run, column));
    else
        text_append_string(
            out, measure_text(results_measure(results, column), results_number(run, column)).text);
    if (column->offset == GIVEN(policy) && options && *options) {
        text_append_string(out, ":");
        text_append_printable(out, options);
    }
}
