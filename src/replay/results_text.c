/* Results for people, as plain text. */
#include "replay/results.h"

#include "replay/workload.h"

#include <inttypes.h>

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
                        int widths[RESULTS_COLUMNS_MAX])
{
    struct text cell = {0};
    for (size_t i = 0; results_columns[i].key; i++) {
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
    int widths[RESULTS_COLUMNS_MAX] = {0};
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
