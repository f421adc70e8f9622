#include "replay/chart.h"

#include "replay/markup.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

enum {
    LEFT = 84,
    RIGHT = 40,
    TOP = 44,
    BOTTOM = 48,
    LINE_HEIGHT = 20,
    LETTER_WIDTH = 7,
    BARS_WIDTH = 560,
};

/* Okabe and Ito's colours, which the colour-blind can tell apart, and three more. */
static const char *const colours[CHART_SERIES_MAX] = {"#0072b2", "#d55e00", "#222222", "#009e73",
                                                      "#cc79a7", "#e69f00", "#56b4e9", "#888888",
                                                      "#6a3d9a", "#8c510a"};

/* From values to pixels, along one axis. */
struct scale {
    double low, high, step; /* a step of 0 marks a logarithmic scale */
    double from, to;
};

struct unit_text measure_text(enum measure measure, double value)
{
    if (measure == MEASURE_SIZE)
        return units_size((uint64_t)value);
    if (measure == MEASURE_RATE)
        return units_rate((uint64_t)value);
    struct unit_text out;
    double shown = measure == MEASURE_SHARE ? 100 * value : value;
    const char *unit = measure == MEASURE_SHARE ? "%" : measure == MEASURE_SECONDS ? " s" : "";
    if (shown >= 99.95)
        snprintf(out.text, sizeof out.text, "%.0f%s", shown, unit);
    else
        snprintf(out.text, sizeof out.text, "%.3g%s", round(shown * 1000) / 1000, unit);
    return out;
}

static void draw_text(struct text *out, double x, double y, const char *attributes,
                      const char *string)
{
    text_printf(out, "<text x='%.1f' y='%.1f' %s>", x, y, attributes);
    markup_append(out, string);
    text_append_string(out, "</text>\n");
}

static void begin_figure(struct text *out, const char *title, int width, int height)
{
    text_printf(out,
                "<svg xmlns='http://www.w3.org/2000/svg' role='img' width='%d' height='%d' "
                "viewBox='0 0 %d %d' font-family='sans-serif' font-size='12' fill='#222'><title>",
                width, height, width, height);
    markup_append(out, title);
    text_append_string(out, "</title>\n<rect width='100%' height='100%' fill='#fff'/>\n");
    draw_text(out, 12, 22, "font-size='14' font-weight='bold'", title);
}

/* A round step that cuts `span` into four to ten parts. */
static double round_step(double span, enum measure measure)
{
    if (measure == MEASURE_SIZE)
        return exp2(fmax(floor(log2(span / 4)), 0));
    double power = pow(10, floor(log10(span / 3))), parts = span / power;
    return power * (parts > 16 ? 5 : parts > 7 ? 2 : 1);
}

static struct scale scale_for(const struct chart *chart, bool across, double from, double to)
{
    struct scale scale = {INFINITY, -INFINITY, .from = from, .to = to};
    for (const struct chart_series *series = chart->series; series < chart->series + chart->count;
         series++) {
        for (size_t i = 0; i < series->count; i++) {
            double value = across ? series->points[i].x : series->points[i].y;
            scale.low = fmin(scale.low, value);
            scale.high = fmax(scale.high, value);
        }
    }
    if (across && chart->series[0].style == CHART_POINTS && scale.low > 0 &&
        scale.high >= 8 * scale.low)
        return scale;
    scale.low = across ? scale.low : 0;
    scale.high = scale.high > scale.low ? scale.high : scale.low + 1;
    scale.step = round_step(scale.high - scale.low, (across ? chart->x : chart->y).measure);
    if (!across)
        scale.high = scale.step * ceil(scale.high / scale.step - 1e-9);
    return scale;
}

static double place(const struct scale *scale, double value)
{
    double share = scale->step > 0 ? (value - scale->low) / (scale->high - scale->low)
                                   : log(value / scale->low) / log(scale->high / scale->low);
    return scale->from + share * (scale->to - scale->from);
}

static void draw_axes(struct text *out, const struct chart *chart, const struct scale *x,
                      const struct scale *y)
{
    for (int tick = 0; tick * y->step <= y->high * (1 + 1e-9); tick++) {
        double value = tick * y->step, at = place(y, value);
        text_printf(out, "<path d='M%.1f %.1fH%.1f' stroke='%s'/>", x->from, at, x->to,
                    tick ? "#e4e4e4" : "#666");
        draw_text(out, x->from - 6, at + 4, "text-anchor='end'",
                  measure_text(chart->y.measure, value).text);
    }
    /* A sweep is labelled at its own values, as far as there is room. */
    const struct chart_series *first = &chart->series[0];
    bool swept = first->style == CHART_POINTS;
    double last = -INFINITY;
    for (size_t tick = 0; !swept || tick < first->count; tick++) {
        double value =
            swept ? first->points[tick].x : (ceil(x->low / x->step) + (double)tick) * x->step;
        double at = place(x, value);
        if (at > x->to + 0.5)
            break;
        if (at - last < 64)
            continue;
        text_printf(out, "<path d='M%.1f %.1fv5' stroke='#666'/>", last = at, y->from);
        draw_text(out, at, y->from + 18, "text-anchor='middle'",
                  measure_text(chart->x.measure, value).text);
    }
    draw_text(out, (x->from + x->to) / 2, y->from + 38, "text-anchor='middle' fill='#666'",
              chart->x.label);
}

static void draw_series(struct text *out, const struct chart *chart, size_t index,
                        const struct scale *x, const struct scale *y)
{
    const struct chart_series *series = &chart->series[index];
    bool filled = series->style == CHART_STEPS;
    text_append_string(out, "<path d='");
    for (size_t i = 0; i < series->count; i++) {
        double across = place(x, series->points[i].x), up = place(y, series->points[i].y);
        if (filled && !i)
            text_printf(out, "M%.1f %.1f", across, y->from);
        text_printf(out, filled ? "H%.1fV%.1f" : i ? "L%.1f %.1f" : "M%.1f %.1f", across, up);
    }
    if (filled)
        text_printf(out, "V%.1fZ' fill='%s'/>\n", y->from, colours[index]);
    else
        text_printf(out, "' fill='none' stroke='%s' stroke-width='2'%s/>\n", colours[index],
                    series->style == CHART_RULE ? " stroke-dasharray='6 4'" : "");
    for (size_t i = 0; series->style == CHART_POINTS && i < series->count; i++) {
        struct chart_point point = series->points[i];
        text_printf(out, "<circle cx='%.1f' cy='%.1f' r='3.5' fill='%s'><title>", place(x, point.x),
                    place(y, point.y), colours[index]);
        markup_append(out, series->name);
        text_printf(out, ": %s at %s</title></circle>\n",
                    measure_text(chart->y.measure, point.y).text,
                    measure_text(chart->x.measure, point.x).text);
    }
}

/* Returns the number of lines that it took. */
static int draw_legend(struct text *out, const struct chart *chart)
{
    int x = 12, line = 0;
    for (size_t i = 0; i < chart->count; i++) {
        int width = 30 + LETTER_WIDTH * (int)strlen(chart->series[i].name);
        if (i && x + width > chart->width) {
            x = 12;
            line++;
        }
        int y = TOP + line * LINE_HEIGHT;
        text_printf(out, "<rect x='%d' y='%d' width='14' height='%d' fill='%s'/>", x,
                    y - (chart->series[i].style == CHART_STEPS ? 9 : 6),
                    chart->series[i].style == CHART_STEPS ? 10 : 3, colours[i]);
        draw_text(out, x + 19, y, "", chart->series[i].name);
        x += width;
    }
    return line + 1;
}

void chart_draw(struct text *out, const struct chart *chart)
{
    begin_figure(out, chart->title, chart->width, CHART_HEIGHT);
    int top = TOP + draw_legend(out, chart) * LINE_HEIGHT;
    struct scale x = scale_for(chart, true, LEFT, chart->width - RIGHT);
    struct scale y = scale_for(chart, false, CHART_HEIGHT - BOTTOM, top);
    draw_axes(out, chart, &x, &y);
    for (size_t i = 0; i < chart->count; i++)
        draw_series(out, chart, i, &x, &y);
    text_append_string(out, "</svg>\n");
}

void chart_draw_bars(struct text *out, const char *title, enum measure measure,
                     const struct chart_bar *bars, size_t count)
{
    double longest = 0, left = 0;
    for (size_t i = 0; i < count; i++) {
        longest = fmax(longest, bars[i].value);
        left = fmax(left, fmin(20 + LETTER_WIDTH * (double)strlen(bars[i].name), 360));
    }
    begin_figure(out, title, BARS_WIDTH, TOP + LINE_HEIGHT * (int)count);
    for (size_t i = 0; i < count; i++) {
        double y = TOP + LINE_HEIGHT * (double)i + 4;
        double length = longest > 0 ? bars[i].value / longest * (BARS_WIDTH - left - 80) : 0;
        draw_text(out, left - 6, y, "text-anchor='end'", bars[i].name);
        text_printf(out, "<rect x='%.1f' y='%.1f' width='%.1f' height='14' fill='%s'/>", left,
                    y - 11, length, colours[0]);
        draw_text(out, left + length + 6, y, "", measure_text(measure, bars[i].value).text);
    }
    text_append_string(out, "</svg>\n");
}
