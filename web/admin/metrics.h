/* What the handlers give to /metrics. */
#pragma once

#include "web/admin/console.h"

/* Prometheus' text format. A name that ends with _total is a counter's. */
void metric_put(struct text *out, const char *name, double value, const char *help);
/* The same in two steps, for a metric with a label whose text needs no escaping. */
void metric_declare(struct text *out, const char *name, const char *help);
void metric_put_labelled(struct text *out, const char *name, const char *label, const char *text,
                         double value);
void api_put_reservation_metrics(struct text *out, struct desk *desk);
void api_put_class_metrics(struct text *out, struct hub *hub);
void api_put_sizing_metrics(struct text *out, struct hub *hub);
void api_put_consistency_metrics(struct text *out, struct hub *hub);

/* Each of struct counters, declared once for the status and the metrics. */
struct counter {
    const char *name, *metric, *help;
    size_t offset;
};
extern const struct counter counter_table[]; /* ends with a zeroed one */
uint64_t counter_value(const struct counter *counter, const struct counters *counters);
/* The hub's status, with the jobs that have yet to reach it counted in. */
void api_read_status(struct console *console, struct status_report *status);

/* The same for the figures of renditions. */
struct transcode_figure {
    const char *name, *metric, *help;
    size_t offset;
    bool is_count; /* else a double */
};
extern const struct transcode_figure transcode_figures[]; /* ends with a zeroed one */
double transcode_figure_value(const struct transcode_figure *figure,
                              const struct transcode_report *report);
