/* The report. What was swept decides the plots: a line for each series against cache size and
 * against cutoff, where there are several of those, and otherwise bars. */
#include "replay/results.h"

#include "replay/markup.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

enum { CHART_WIDTH = 560, SECTIONS_MAX = 12 };

/* What tells one run from another. */
enum { BY_POLICY = 1, BY_STAGING = 2, BY_CUTOFF = 4, BY_SIZE = 8, BY_ALL = 15 };

struct page {
    struct text *out;
    const struct results *results;
    unsigned swept;
};

static bool is_same_text(const char *a, const char *b)
{
    return strcmp(a ? a : "", b ? b : "") == 0;
}

static unsigned differences(const struct run *first, const struct run *second)
{
    const struct scenario *a = &first->scenario, *b = &second->scenario;
    bool same_policy =
        is_same_text(a->policy, b->policy) && is_same_text(a->policy_options, b->policy_options);
    return (same_policy ? 0 : BY_POLICY) | (a->terms.staging == b->terms.staging ? 0 : BY_STAGING) |
           (a->terms.cutoff == b->terms.cutoff ? 0 : BY_CUTOFF) |
           (a->cache_size == b->cache_size ? 0 : BY_SIZE);
}

/* Whether no earlier run is like it in these ways. */
static bool is_first(const struct page *page, const struct run *run, unsigned ways)
{
    const struct run *other = page->results->runs;
    while (differences(other, run) & ways)
        other++;
    return other == run;
}

static const struct column *column_for(unsigned way)
{
    const char *key = way == BY_POLICY    ? "policy"
                      : way == BY_STAGING ? "staging"
                      : way == BY_CUTOFF  ? "cutoff"
                                          : "cache_size";
    const struct column *column = results_columns;
    while (strcmp(column->key, key) != 0)
        column++;
    return column;
}

static void append_name(struct text *name, const struct page *page, const struct run *run,
                        unsigned ways)
{
    for (unsigned way = 1; way <= BY_SIZE; way *= 2) {
        if (!(ways & way))
            continue;
        text_append_string(name, ways & (way - 1) ? ", " : "");
        results_append_cell(name, page->results, run, column_for(way));
    }
}

static int by_x(const void *first, const void *second)
{
    const struct chart_point *a = first, *b = second;
    return (a->x > b->x) - (a->x < b->x);
}

/* Some of the lines of a section. */
struct batch {
    unsigned across, named_by;
    const struct run *leaders[CHART_SERIES_MAX];
    size_t count;
};

static void draw_lines(const struct page *page, const struct batch *batch,
                       const struct column *column, struct chart_point *points)
{
    const struct results *results = page->results;
    const struct column *across = column_for(batch->across);
    struct chart_series series[CHART_SERIES_MAX];
    struct text names[CHART_SERIES_MAX] = {0};
    for (size_t i = 0; i < batch->count; i++) {
        size_t count = 0;
        for (const struct run *run = results->runs; run < results->runs + results->count; run++) {
            if (!(differences(run, batch->leaders[i]) & ~batch->across))
                points[count++] =
                    (struct chart_point){results_number(run, across), results_number(run, column)};
        }
        qsort(points, count, sizeof *points, by_x);
        append_name(&names[i], page, batch->leaders[i], batch->named_by);
        series[i] = (struct chart_series){text_string(&names[i]), CHART_POINTS, points, count};
        points += count;
    }
    chart_draw(page->out, &(struct chart){column->plot, CHART_WIDTH,
                                          .x = {across->heading, results_measure(results, across)},
                                          .y = {.measure = column->measure}, series, batch->count});
    for (size_t i = 0; i < batch->count; i++)
        text_free(&names[i]);
}

static bool is_plotted(const struct page *page, const struct column *column)
{
    return column->plot && results_show(page->results, column);
}

static void draw_batch(const struct page *page, struct batch *batch)
{
    struct chart_point *points = calloc(page->results->count, sizeof *points);
    page->out->failed |= !points;
    for (const struct column *column = results_columns; points && column->key; column++) {
        if (batch->count && is_plotted(page, column))
            draw_lines(page, batch, column, points);
    }
    free(points);
    batch->count = 0;
}

static void append_heading(const struct page *page, const char *start, const struct run *run,
                           unsigned held)
{
    struct text heading = {0};
    text_printf(&heading, "%s%s", start, held ? ", at " : "");
    append_name(&heading, page, run, held);
    text_append_string(page->out, "<h2>");
    markup_append(page->out, text_string(&heading));
    text_append_string(page->out, "</h2>\n");
    text_free(&heading);
}

/* One section for each value of the other quantity that was swept. */
static void draw_sweep(const struct page *page, unsigned across, const char *title)
{
    const struct run *runs = page->results->runs, *end = runs + page->results->count;
    unsigned held = page->swept & (BY_CUTOFF | BY_SIZE) & ~across;
    unsigned named_by = page->swept & (BY_POLICY | BY_STAGING);
    size_t sections = 0;
    for (const struct run *section = runs; (page->swept & across) && section < end; section++) {
        if (!is_first(page, section, held) || sections++ >= SECTIONS_MAX)
            continue;
        append_heading(page, title, section, held);
        struct batch batch = {across, .named_by = named_by ? named_by : BY_POLICY};
        for (const struct run *run = section; run < end; run++) {
            if (!(differences(run, section) & held) && is_first(page, run, BY_ALL & ~across))
                batch.leaders[batch.count++] = run;
            if (batch.count == CHART_SERIES_MAX)
                draw_batch(page, &batch);
        }
        draw_batch(page, &batch);
    }
}

static void draw_bars(const struct page *page)
{
    const struct results *results = page->results;
    struct chart_bar *bars = calloc(results->count, sizeof *bars);
    struct text *names = calloc(results->count, sizeof *names);
    size_t count = bars && names ? results->count : 0;
    page->out->failed |= !count;
    append_heading(page, "Side by side", results->runs, 0);
    for (size_t i = 0; i < count; i++)
        append_name(&names[i], page, &results->runs[i], page->swept ? page->swept : BY_POLICY);
    for (const struct column *column = results_columns; column->key; column++) {
        if (!is_plotted(page, column))
            continue;
        for (size_t i = 0; i < count; i++)
            bars[i] = (struct chart_bar){text_string(&names[i]),
                                         results_number(&results->runs[i], column)};
        chart_draw_bars(page->out, column->plot, column->measure, bars, count);
    }
    for (size_t i = 0; i < count; i++)
        text_free(&names[i]);
    free(names);
    free(bars);
}

/* A NULL run stands for the headings. */
static void append_row(const struct page *page, const struct run *run)
{
    struct text cell = {0};
    text_append_string(page->out, "<tr>");
    for (const struct column *column = results_columns; column->key; column++) {
        if (!results_show(page->results, column))
            continue;
        text_clear(&cell);
        if (run)
            results_append_cell(&cell, page->results, run, column);
        text_append_string(page->out, run ? "<td>" : "<th>");
        markup_append(page->out, run ? text_string(&cell) : column->heading);
    }
    text_append_string(page->out, "\n");
    text_free(&cell);
}

static void append_paragraphs(const struct page *page,
                              void (*write)(struct text *, const struct results *))
{
    struct text lines = {0};
    write(&lines, page->results);
    char *rest = NULL;
    for (char *line = lines.data ? strtok_r(lines.data, "\n", &rest) : NULL; line;
         line = strtok_r(NULL, "\n", &rest)) {
        text_append_string(page->out, "<p>");
        markup_append(page->out, line);
        text_append_string(page->out, "</p>\n");
    }
    text_free(&lines);
}

static void append_key(const struct page *page)
{
    text_append_string(page->out, "<dl>\n");
    for (const struct column *column = results_columns; column->key; column++) {
        if (column->definition && results_show(page->results, column))
            text_printf(page->out, "<dt>%s<dd>%s\n", column->heading, column->definition);
    }
    text_append_string(page->out, "</dl>\n");
}

void results_page(struct text *out, const struct results *results)
{
    assert(results->count > 0);
    struct page page = {out, .results = results};
    for (size_t i = 0; i < results->count; i++)
        page.swept |= differences(results->runs, &results->runs[i]);
    markup_begin_page(out, "weir replay");
    append_paragraphs(&page, results_describe);
    if (results->advice)
        append_paragraphs(&page, results_explain_advice);
    if (results->advice || !(page.swept & (BY_SIZE | BY_CUTOFF))) {
        draw_bars(&page);
    } else {
        draw_sweep(&page, BY_SIZE, "By cache size");
        draw_sweep(&page, BY_CUTOFF, "By cutoff");
    }
    text_append_string(out, "<h2>Every run</h2>\n<table>\n");
    append_row(&page, NULL);
    for (size_t i = 0; i < results->count; i++)
        append_row(&page, &results->runs[i]);
    text_append_string(out, "</table>\n");
    append_key(&page);
    markup_end_page(out);
}
