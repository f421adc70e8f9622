/* Charts as SVG that needs no script, font or style sheet. */
#pragma once

#include "base/text.h"
#include "base/units.h"

enum { CHART_HEIGHT = 340, CHART_SERIES_MAX = 10 };

enum measure { MEASURE_COUNT, MEASURE_SHARE, MEASURE_SIZE, MEASURE_RATE, MEASURE_SECONDS };

struct unit_text measure_text(enum measure measure, double value);

struct chart_axis {
    const char *label;
    enum measure measure;
};

struct chart_point {
    double x, y;
};

enum chart_style {
    CHART_POINTS, /* marked, and joined by a line */
    CHART_STEPS,  /* filled; each value holds until the next point */
    CHART_RULE,   /* a dashed line */
};

struct chart_series {
    const char *name;
    enum chart_style style;
    const struct chart_point *points; /* in order of x */
    size_t count;
};

struct chart {
    const char *title;
    int width;
    struct chart_axis x, y;
    const struct chart_series *series;
    size_t count; /* at most CHART_SERIES_MAX */
};

struct chart_bar {
    const char *name;
    double value;
};

void chart_draw(struct text *out, const struct chart *chart);
void chart_draw_bars(struct text *out, const char *title, enum measure measure,
                     const struct chart_bar *bars, size_t count);
