/* Prometheus' text format. The only labels that an admin chooses are the names of origins and
 * classes, which need no escaping. */
#include "web/admin/handlers.h"
#include "web/admin/metrics.h"

#include <string.h>

void metric_declare(struct text *out, const char *name, const char *help)
{
    const char *ending = strrchr(name, '_');
    text_printf(out, "# HELP weir_%s %s\n# TYPE weir_%s %s\n", name, help, name,
                ending && strcmp(ending, "_total") == 0 ? "counter" : "gauge");
}

void metric_put(struct text *out, const char *name, double value, const char *help)
{
    metric_declare(out, name, help);
    text_printf(out, "weir_%s %.16g\n", name, value);
}

void metric_put_labelled(struct text *out, const char *name, const char *label, const char *text,
                         double value)
{
    text_printf(out, "weir_%s{%s=\"%s\"} %.16g\n", name, label, text, value);
}

static double in_bytes(uint64_t bits)
{
    return (double)bits / 8;
}

static void put_origins(struct text *out, const struct status_report *status)
{
    static const struct field metrics[] = {
        {"origin_fetched_bytes_total", "Bytes fetched from the origin."},
        {"origin_rate_bytes_per_second", "What is being drawn from the origin."},
        {"origin_cutoff_bytes_per_second", "The rate that one stream counts on from the origin."},
        {"origin_link_bytes_per_second", "The cap on the origin's traffic; 0 for none."},
        {"origin_latency_seconds", "From a request of the origin to its first byte."},
        {"origin_failing", "1 while the origin's requests fail."},
    };
    for (size_t metric = 0; metric < COUNT_OF(metrics); metric++) {
        metric_declare(out, metrics[metric].name, metrics[metric].value);
        for (size_t i = 0; i < status->origin_count; i++) {
            const struct origin_report *origin = &status->origins[i];
            const double values[COUNT_OF(metrics)] = {
                (double)origin->bytes,  in_bytes(origin->rate), in_bytes(origin->cutoff),
                in_bytes(origin->link), origin->latency,        origin->failing,
            };
            metric_put_labelled(out, metrics[metric].name, "origin", origin->name, values[metric]);
        }
    }
}

static void put_state(struct text *out, const struct status_report *status)
{
    metric_put(out, "uptime_seconds", status->uptime, "Since the server started.");
    metric_declare(out, "held_bytes", "Bytes in the cache, by grade.");
    metric_put_labelled(out, "held_bytes", "grade", "header", (double)status->usage.header);
    metric_put_labelled(out, "held_bytes", "grade", "staged", (double)status->usage.staged);
    metric_put_labelled(out, "held_bytes", "grade", "spare", (double)status->usage.spare);
    metric_put(out, "disk_bytes", (double)status->disk_bytes, "Disk that content takes up.");
    metric_put(out, "disk_fault", status->disk_fault.text[0] != '\0',
               "1 while nothing can be stored.");
    metric_put(out, "buffer_bytes", (double)status->buffer_bytes, "Read-ahead space in use.");
    metric_put(out, "titles", (double)status->titles, "Titles and other objects in the catalog.");
    metric_put(out, "streams", (double)status->streams, "Replies that are being sent.");
    metric_put(out, "replan_pending_titles",
               (double)status->replan_total - (double)status->replan_done,
               "Titles yet to be planned after the latest change.");
    metric_put(out, "jobs", (double)status->jobs, "Staging jobs, queued or running.");
    metric_put(out, "pending_writes", (double)status->pending_writes,
               "Windows that the disk has yet to catch up with.");
}

static void put_settings(struct text *out, const struct settings *settings)
{
    metric_put(out, "cutoff_bytes_per_second", in_bytes(settings->cutoff), "The cutoff setting.");
    metric_put(out, "link_bytes_per_second", in_bytes(settings->link),
               "The link setting; 0 for none.");
    metric_put(out, "cache_size_bytes", (double)settings->cache_size, "The cache-size setting.");
    metric_put(out, "buffer_size_bytes", (double)settings->buffer_size, "The buffer-size setting.");
}

static void put_renditions(struct text *out, struct transcoder *transcoder)
{
    struct transcode_report report;
    transcoder_report(transcoder, &report);
    for (const struct transcode_figure *figure = transcode_figures; figure->name; figure++)
        metric_put(out, figure->metric, transcode_figure_value(figure, &report), figure->help);
}

bool api_metrics(struct call *call)
{
    struct console *console = call->console;
    struct text *out = &call->reply;
    struct status_report status;
    api_read_status(console, &status);

    metric_declare(out, "build_info", "Always 1; the label is the version.");
    metric_put_labelled(out, "build_info", "version", WEIR_VERSION, 1);
    for (const struct counter *counter = counter_table; counter->name; counter++) {
        char name[SETTINGS_NAME_MAX];
        snprintf(name, sizeof name, "%s_total", counter->metric);
        metric_put(out, name, (double)counter_value(counter, &status.counters), counter->help);
    }
    put_state(out, &status);
    put_origins(out, &status);
    if (console->transcoder)
        put_renditions(out, console->transcoder);
    metric_put(out, "connections", (double)player_port_connections(console->players),
               "Open connections from players.");
    metric_put(out, "access_log_dropped_total", (double)access_log_dropped(console->access_log),
               "Lines that did not reach the access log.");
    api_put_reservation_metrics(out, console->desk);
    api_put_class_metrics(out, console->hub);
    api_put_sizing_metrics(out, console->hub);
    api_put_consistency_metrics(out, console->hub);
    put_settings(out, live_settings_lock(console->live));
    live_settings_unlock(console->live);
    call->type = "text/plain; version=0.0.4; charset=utf-8";
    return true;
}
