/* Results for programs, as CSV and JSON. */
#include "replay/results.h"

#include "replay/workload.h"

#include <inttypes.h>
#include <string.h>

/* The only texts are names and options that the engine has accepted: none holds a quote, or begins
 * like a formula. */
void results_csv(struct text *out, const struct results *results)
{
    for (const struct column *column = results_columns; column->key; column++) {
        if (results_have(results->runs, column))
            text_printf(out, "%s%s", column == results_columns ? "" : ",", column->key);
    }
    text_append_string(out, "\n");
    for (const struct run *run = results->runs; run < results->runs + results->count; run++) {
        for (const struct column *column = results_columns; column->key; column++) {
            if (!results_have(run, column))
                continue;
            text_append_string(out, column == results_columns ? "" : ",");
            if (column->field == FIELD_WHOLE)
                text_printf(out, "%" PRIu64, results_whole(run, column));
            else if (column->field == FIELD_REAL)
                text_printf(out, "%.12g", results_number(run, column));
            else if (strchr(results_name(run, column), ','))
                text_printf(out, "\"%s\"", results_name(run, column));
            else
                text_append_string(out, results_name(run, column));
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

static json_t *run_json(const struct run *run)
{
    json_t *object = json_object();
    for (const struct column *column = results_columns; column->key; column++) {
        if (!results_have(run, column))
            continue;
        json_t *value = column->field == FIELD_WHOLE
                            ? json_integer((json_int_t)results_whole(run, column))
                        : column->field == FIELD_REAL ? json_real(results_number(run, column))
                                                      : json_string(results_name(run, column));
        if (json_object_set_new(object, column->key, value) != 0) {
            json_decref(object);
            return NULL;
        }
    }
    if (run->scenario.classes)
        json_object_set_new(object, "classes", classes_json(run));
    if (run->scenario.size_terms.target > 0)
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
        built = json_array_append_new(runs, run_json(&results->runs[i])) == 0;
    json_t *object = json_pack(
        "{s{ss sI sI sI sI} so}", "workload", "kind", workload->cuts ? "titles" : "objects",
        "count", (json_int_t)workload->count, "bytes", (json_int_t)workload_bytes(workload),
        "mean_rate", (json_int_t)workload_mean_rate(workload), "requests",
        (json_int_t)workload->spool.requests, "runs", runs);
    if (built && advice)
        built = json_object_update_new(object,
                                       json_pack("{so so sb}", "advice", run_json(&advice->best),
                                                 "whole_lru", run_json(&advice->whole_lru),
                                                 "target_reached", advice->reached)) == 0;
    if (built)
        return object;
    json_decref(object);
    return NULL;
}
