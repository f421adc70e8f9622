/* Runs as a table, CSV, JSON and a page. One list of columns feeds them all. */
#pragma once

#include "replay/chart.h"
#include "replay/replay.h"

#include <jansson.h>

struct results {
    const struct workload *workload;
    const struct run *runs;
    size_t count;
    const struct advice *advice; /* or NULL */
    double target;               /* of the advice; below zero if it had none */
};

enum { RESULTS_COLUMNS_MAX = 32 };

enum field { FIELD_TEXT, FIELD_STAGING, FIELD_WHOLE, FIELD_REAL };

struct column {
    const char *key;     /* in JSON and CSV */
    const char *heading; /* for people; NULL if they are not shown it */
    enum field field;
    size_t offset; /* in struct run */
    enum measure measure;
    bool for_titles;  /* it says nothing of objects */
    const char *plot; /* the title of its plot, if it is worth one */
    const char *definition;
    bool (*applies)(const struct scenario *scenario); /* NULL for always */
};

/* Ends with a zeroed one. */
extern const struct column results_columns[];

/* Whether a run has the column at all, and whether people are shown it. */
bool results_have(const struct run *run, const struct column *column);
bool results_show(const struct results *results, const struct column *column);
/* A run's value: of a text or staging, of a whole number, and of any number. */
const char *results_name(const struct run *run, const struct column *column);
uint64_t results_whole(const struct run *run, const struct column *column);
double results_number(const struct run *run, const struct column *column);
enum measure results_measure(const struct results *results, const struct column *column);
/* As people read it. A policy comes with its options. */
void results_append_cell(struct text *out, const struct results *results, const struct run *run,
                         const struct column *column);
/* One line on the workload, and a few on the advice. */
void results_describe(struct text *out, const struct results *results);
void results_explain_advice(struct text *out, const struct results *results);

void results_table(struct text *out, const struct results *results);
void results_csv(struct text *out, const struct results *results);
/* NULL when memory runs out. */
json_t *results_json(const struct results *results);
void results_page(struct text *out, const struct results *results);
