#include "replay/results.h"

#include "replay/workload.h"

#include <inttypes.h>
#include <string.h>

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

enum { COLUMN_COUNT = COUNT_OF(results_columns) - 1 };

static const void *field_of(const struct run *run, const struct column *column)
{
    return (const char *)run + column->offset;
}

static const char *text_of(const struct run *run, const struct column *column)
{
    if (column->field == FIELD_STAGING)
        return staging_names[run->scenario.terms.staging];
    const char *text = *(const char *const *)field_of(run, column);
    return text ? text : "";
}

static uint64_t whole_of(const struct run *run, const struct column *column)
{
    return min_u64(*(const uint64_t *)field_of(run, column), INT64_MAX);
}

double results_number(const struct run *run, const struct column *column)
{
    return column->field == FIELD_WHOLE ? (double)whole_of(run, column)
                                        : *(const double *)field_of(run, column);
}

static bool applies(const struct column *column, const struct run *run)
{
    return !column->applies || column->applies(&run->scenario);
}

bool results_show(const struct results *results, const struct column *column)
{
    return column->heading && applies(column, results->runs) &&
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
        text_append_printable(out, text_of(run, column));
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

void results_describe(struct text *out, const struct results *results)
{
    const struct workload *workload = results->workload;
    const struct run *run = &results->runs[0];
    text_printf(out, "%" PRIu64 " %s %zu %s", workload->spool.requests,
                workload->cuts ? "plays of" : "requests for", workload->count,
                workload->cuts ? "titles" : "objects");
    if (!workload->is_unsized)
        text_printf(out, ", %s in all", units_size(workload_bytes(workload)).text);
    if (workload->cuts)
        text_printf(out, " at a mean %s", units_rate(workload_mean_rate(workload)).text);
    if (run->outcome.requests < workload->spool.requests)
        text_printf(out, "; the last %" PRIu64 " counted", run->outcome.requests);
    if (workload->cuts && run->scenario.link)
        text_printf(out, "; one link of %s", units_rate(run->scenario.link).text);
    else if (workload->cuts)
        text_append_string(out, "; each stream gets its cutoff");
    text_append_string(out, ".\n");
}

static void explain_outcome(struct text *out, const char *subject, const struct outcome *outcome)
{
    text_printf(out, "%s, %.1f%% of plays stall, for %.2f s a play, and the origin sends %s.\n",
                subject, 100 * outcome->stalled_share, outcome->stall_time_per_play,
                units_size(outcome->origin_bytes).text);
}

void results_explain_advice(struct text *out, const struct results *results)
{
    const struct advice *advice = results->advice;
    const struct scenario *best = &advice->best.scenario;
    if (!advice->reached)
        text_printf(out, "No disk keeps stalls to %.3g%% of plays. The best, with room for all:\n",
                    100 * results->target);
    bool in_mebibytes = best->cache_size >= 100 * MIB;
    text_printf(out, "Advice: --cache-size %" PRIu64 "%s --staging %s",
                in_mebibytes ? round_up(best->cache_size, MIB) / MIB : best->cache_size,
                in_mebibytes ? "MiB" : "", staging_names[best->terms.staging]);
    if (best->terms.staging != STAGING_NONE || !best->link)
        text_printf(out, " --cutoff %gMbit", (double)best->terms.cutoff / 1e6);
    text_printf(out, " --policy %s", best->policy);
    if (best->policy_options && *best->policy_options)
        text_printf(out, " --policy-opt %s", best->policy_options);
    text_append_string(out, best->terms.staging == STAGING_NONE ? " (whole titles)\n" : "\n");
    explain_outcome(out, "With that", &advice->best.outcome);
    explain_outcome(out, "With whole titles and LRU", &advice->whole_lru.outcome);
}

/* A NULL run stands for the headings. With no `out` it only widens the columns to fit. */
static void lay_out_row(struct text *out, const struct results *results, const struct run *run,
                        int widths[COLUMN_COUNT])
{
    struct text cell = {0};
    for (size_t i = 0; i < COLUMN_COUNT; i++) {
        const struct column *column = &results_columns[i];
        if (!results_show(results, column))
            continue;
        text_clear(&cell);
        if (run)
            results_append_cell(&cell, results, run, column);
        else
            text_append_string(&cell, column->heading);
        widths[i] = (int)max_u64((uint64_t)widths[i], cell.length);
        if (out)
            text_printf(out, "%s%*s", i ? "  " : "",
                        column->field <= FIELD_STAGING ? -widths[i] : widths[i],
                        text_string(&cell));
    }
    if (out)
        text_append_string(out, "\n");
    text_free(&cell);
}

static void explain_classes(struct text *out, const struct run *run, size_t row)
{
    text_printf(out, "\nRow %zu, by class:\n", row);
    for (size_t i = 0; i < run->scenario.classes->count; i++) {
        const struct service_class *class = &run->scenario.classes->items[i];
        const struct class_outcome *found = &run->outcome.classes[i];
        text_printf(out,
                    "  %-16s goal %5.1f%%  share %5.1f%%  weight %5.1f%%  hits %5.1f%% of %" PRIu64
                    "\n",
                    class->name, 100 * class->goal, 100 * found->share, 100 * found->weight,
                    100 * found->hit_ratio, found->requests);
    }
}

void results_table(struct text *out, const struct results *results)
{
    int widths[COLUMN_COUNT] = {0};
    for (size_t i = 0; i < results->count; i++)
        lay_out_row(NULL, results, &results->runs[i], widths);
    results_describe(out, results);
    text_append_string(out, "\n");
    lay_out_row(out, results, NULL, widths);
    for (size_t i = 0; i < results->count; i++)
        lay_out_row(out, results, &results->runs[i], widths);
    for (size_t i = 0; i < results->count && results->runs->scenario.classes; i++)
        explain_classes(out, &results->runs[i], i + 1);
    if (results->advice) {
        text_append_string(out, "\n");
        results_explain_advice(out, results);
    }
}

/* The only texts are names and options that the engine has accepted: none holds a quote, or begins
 * like a formula. */
void results_csv(struct text *out, const struct results *results)
{
    for (const struct column *column = results_columns; column->key; column++) {
        if (applies(column, results->runs))
            text_printf(out, "%s%s", column == results_columns ? "" : ",", column->key);
    }
    text_append_string(out, "\n");
    for (const struct run *run = results->runs; run < results->runs + results->count; run++) {
        for (const struct column *column = results_columns; column->key; column++) {
            if (!applies(column, run))
                continue;
            text_append_string(out, column == results_columns ? "" : ",");
            if (column->field == FIELD_WHOLE)
                text_printf(out, "%" PRIu64, whole_of(run, column));
            else if (column->field == FIELD_REAL)
                text_printf(out, "%.12g", results_number(run, column));
            else if (strchr(text_of(run, column), ','))
                text_printf(out, "\"%s\"", text_of(run, column));
            else
                text_append_string(out, text_of(run, column));
        }
        text_append_string(out, "\n");
    }
}

static json_t *classes_json(const struct run *run)
{
    json_t *list = json_array();
    for (size_t i = 0; i < run->scenario.classes->count; i++) {
        const struct service_class *class = &run->scenario.classes->items[i];
        const struct class_outcome *found = &run->outcome.classes[i];
        json_array_append_new(list, json_pack("{ss sf sf sf sf sI}", "name", class->name, "goal",
                                              class->goal, "share", found->share, "weight",
                                              found->weight, "hit_ratio", found->hit_ratio,
                                              "requests", (json_int_t)found->requests));
    }
    return list;
}

static json_t *tenths_json(const struct run *run)
{
    json_t *list = json_array();
    for (size_t i = 0; i < COUNT_OF(run->outcome.tenths); i++)
        json_array_append_new(list, json_real(run->outcome.tenths[i]));
    return list;
}

json_t *results_run_json(const struct run *run)
{
    json_t *object = json_object();
    for (const struct column *column = results_columns; column->key; column++) {
        if (!applies(column, run))
            continue;
        json_t *value = column->field == FIELD_WHOLE
                            ? json_integer((json_int_t)whole_of(run, column))
                        : column->field == FIELD_REAL ? json_real(results_number(run, column))
                                                      : json_string(text_of(run, column));
        if (json_object_set_new(object, column->key, value) != 0) {
            json_decref(object);
            return NULL;
        }
    }
    if (run->scenario.classes)
        json_object_set_new(object, "classes", classes_json(run));
    if (is_tuned(&run->scenario))
        json_object_set_new(object, "hit_ratio_by_tenth", tenths_json(run));
    return object;
}

json_t *results_json(const struct results *results)
{
    const struct workload *workload = results->workload;
    const struct advice *advice = results->advice;
    json_t *runs = json_array();
    bool built = true;
    for (size_t i = 0; built && i < results->count; i++)
        built = json_array_append_new(runs, results_run_json(&results->runs[i])) == 0;
    json_t *object = json_pack(
        "{s{ss sI sI sI sI} so}", "workload", "kind", workload->cuts ? "titles" : "objects",
        "count", (json_int_t)workload->count, "bytes", (json_int_t)workload_bytes(workload),
        "mean_rate", (json_int_t)workload_mean_rate(workload), "requests",
        (json_int_t)workload->spool.requests, "runs", runs);
    if (built && advice)
        built = json_object_update_new(
                    object, json_pack("{so so sb}", "advice", results_run_json(&advice->best),
                                      "whole_lru", results_run_json(&advice->whole_lru),
                                      "target_reached", advice->reached)) == 0;
    if (built)
        return object;
    json_decref(object);
    return NULL;
}
