#include "replay/plan_plot.h"

#include "replay/chart.h"

#include <math.h>
#include <stdio.h>

enum { WIDTH = 1100, STEPS_MAX = 500, CLOSE_UP_FRAMES = 200 };

struct steps {
    struct chart_point whole[STEPS_MAX + 1], staged[STEPS_MAX + 1];
    size_t count; /* not counting the point that ends the last step */
};

static double staged_in(const struct plan *plan, const struct frame *frame)
{
    struct extent bytes = {frame->offset, frame->offset + frame->size};
    return (double)extents_bytes_within(&plan->staged, bytes);
}

static void draw_steps(struct text *out, const char *title, enum measure measure,
                       const struct steps *steps, double cutoff)
{
    /* The origin's part is drawn over the whole, which leaves the staged part showing above it. */
    struct chart_point drawn[STEPS_MAX + 1];
    for (size_t i = 0; i <= steps->count; i++)
        drawn[i] = (struct chart_point){steps->whole[i].x, steps->whole[i].y - steps->staged[i].y};
    struct chart_point rule[] = {{drawn[0].x, cutoff}, {drawn[steps->count].x, cutoff}};
    struct chart_series series[] = {{"staged", CHART_STEPS, steps->whole, steps->count + 1},
                                    {"from the origin", CHART_STEPS, drawn, steps->count + 1},
                                    {"cutoff", CHART_RULE, rule, 2}};
    chart_draw(out, &(struct chart){title, WIDTH, .x = {"play time", MEASURE_SECONDS},
                                    .y = {.measure = measure}, series, COUNT_OF(series)});
}

static void draw_whole_title(struct text *out, const struct frame_table *table,
                             const struct plan *plan)
{
    struct steps steps = {.count = (size_t)fmin(fmax(round(plan->duration), 1), STEPS_MAX)};
    double span = fmax(plan->duration, 0.001) / (double)steps.count;
    for (size_t i = 0; i <= steps.count; i++)
        steps.whole[i].x = span * (double)i;
    for (const struct frame *frame = table->frames; frame < table->frames + table->count; frame++) {
        size_t step = min_u64((size_t)(frame->time / span), steps.count - 1);
        steps.whole[step].y += 8 * (double)frame->size / span;
        steps.staged[step].y += 8 * staged_in(plan, frame) / span;
    }
    char title[160];
    snprintf(title, sizeof title, "Rate over each %.2g s: %s stages %s of %s at %s", span,
             staging_names[plan->terms.staging], units_size(plan->staged.bytes).text,
             units_size(plan->file_size).text, units_rate(plan->terms.cutoff).text);
    draw_steps(out, title, MEASURE_RATE, &steps, (double)plan->terms.cutoff);
}

/* The first of the `count` frames in a row that hold the most bytes. */
static size_t busiest_run(const struct frame_table *table, size_t count)
{
    size_t best = 0;
    uint64_t most = 0;
    for (size_t i = 0; i + count <= table->count; i++) {
        uint64_t bytes = table->frames[i + count - 1].offset - table->frames[i].offset;
        best = bytes > most ? i : best;
        most = max_u64(most, bytes);
    }
    return best;
}

static void draw_close_up(struct text *out, const struct frame_table *table,
                          const struct plan *plan)
{
    struct steps steps = {.count = min_u64(table->count, CLOSE_UP_FRAMES)};
    size_t first = busiest_run(table, steps.count);
    for (size_t i = 0; i < steps.count; i++) {
        const struct frame *frame = &table->frames[first + i];
        steps.whole[i] = (struct chart_point){frame->time, frame->size};
        steps.staged[i].y = staged_in(plan, frame);
    }
    steps.whole[steps.count].x = frames_end_time(table, first + steps.count - 1);
    double period = (steps.whole[steps.count].x - steps.whole[0].x) / (double)steps.count;
    draw_steps(out, "Frame sizes where the title is busiest", MEASURE_SIZE, &steps,
               (double)plan->terms.cutoff / 8 * period);
}

void plan_plot(struct text *out, const struct frame_table *table, const struct plan *plan)
{
    text_printf(out,
                "<svg xmlns='http://www.w3.org/2000/svg' width='%d' height='%d' "
                "viewBox='0 0 %d %d'>\n",
                WIDTH, 2 * CHART_HEIGHT, WIDTH, 2 * CHART_HEIGHT);
    draw_whole_title(out, table, plan);
    text_printf(out, "<g transform='translate(0 %d)'>\n", CHART_HEIGHT);
    draw_close_up(out, table, plan);
    text_append_string(out, "</g></svg>\n");
}
