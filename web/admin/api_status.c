/* What the server is doing. */
#include "web/admin/handlers.h"
#include "web/admin/metrics.h"

#include "base/units.h"

enum { STREAMS_LISTED_MAX = 1000 };

#define COUNTER(field, metric, help)                                                               \
    {                                                                                              \
#field, metric, help, offsetof(struct counters, field)                                     \
    }

const struct counter counter_table[] = {
    COUNTER(requests, "requests", "Requests from players."),
    COUNTER(hits, "hits", "Requests whose bytes were all held."),
    COUNTER(partial_hits, "partial_hits", "Requests for which some bytes were held."),
    COUNTER(misses, "misses", "Requests for which nothing was held."),
    COUNTER(passes, "passes", "Requests passed to the origin as not cacheable."),
    COUNTER(plays, "plays", "Runs of requests by one viewer for one title."),
    COUNTER(bytes_from_cache, "sent_from_cache_bytes", "Bytes sent to players from the cache."),
    COUNTER(bytes_from_origin, "sent_from_origin_bytes", "Bytes sent to players from origins."),
    COUNTER(origin_bytes, "fetched_bytes", "Bytes fetched from all origins."),
    COUNTER(origin_requests, "origin_requests", "Requests made of origins."),
    COUNTER(origin_errors, "origin_errors", "Requests of origins that failed."),
    COUNTER(revalidations, "revalidations", "Times an origin was asked if a title had changed."),
    COUNTER(stale_replies, "stale_replies", "Replies from a title past its freshness."),
    COUNTER(cut_replies, "cut_replies", "Replies that had to end early."),
    COUNTER(replaced_titles, "replaced_titles", "Titles that changed at their origin."),
    COUNTER(late_deliveries, "late_deliveries", "Times a staged stream waited past play time."),
    COUNTER(damaged_segments, "damaged_segments", "Segments that failed their checksum."),
    COUNTER(buffer_shortages, "buffer_shortages", "Times a stream lacked read-ahead space."),
    {0},
};
_Static_assert(COUNT_OF(counter_table) - 1 == sizeof(struct counters) / sizeof(uint64_t),
               "every counter needs a row");

uint64_t counter_value(const struct counter *counter, const struct counters *counters)
{
    return *(const uint64_t *)((const char *)counters + counter->offset);
}

void api_read_status(struct console *console, struct status_report *status)
{
    /* In this order, a job that moves to the hub meanwhile is counted twice, and never missed. */
    uint64_t waiting = stage_queue_waiting(console->stage_queue);
    control_status(console->hub, status);
    status->jobs += waiting;
}

static json_t *describe_counters(const struct counters *counters)
{
    json_t *described = json_object();
    for (const struct counter *counter = counter_table; counter->name; counter++)
        json_object_set_new(described, counter->name, json_count(counter_value(counter, counters)));
    return described;
}

// clang-format off
static json_t *describe_origins(const struct status_report *status)
{
    json_t *origins = json_array();
    for (size_t i = 0; i < status->origin_count; i++) {
        const struct origin_report *origin = &status->origins[i];
        json_array_append_new(origins, json_pack("{ss so so so so so sb sb}",
            "name", origin->name,
            "cutoff", json_count(origin->cutoff),
            "link", json_count(origin->link),
            "rate", json_count(origin->rate),
            "bytes", json_count(origin->bytes),
            "latency", json_measure(origin->latency),
            "single_range", origin->single_range,
            "failing", origin->failing));
    }
    return origins;
}

bool api_status(struct call *call)
{
    struct console *console = call->console;
    struct status_report status;
    api_read_status(console, &status);
    const struct settings *settings = live_settings_lock(console->live);
    json_t *reply = json_pack("{ss so so so so so so so so so so so so so so so so so so ss sb so}",
        "version", WEIR_VERSION,
        "uptime", json_measure(status.uptime),
        "counters", describe_counters(&status.counters),
        "usage", api_describe_usage(status.usage),
        "disk_bytes", json_count(status.disk_bytes),
        "buffer_bytes", json_count(status.buffer_bytes),
        "titles", json_count(status.titles),
        "streams", json_count(status.streams),
        "connections", json_count(player_port_connections(console->players)),
        "origin_rate", json_count(status.origin_rate),
        "replan_total", json_count(status.replan_total),
        "replan_done", json_count(status.replan_done),
        "jobs", json_count(status.jobs),
        "pending_writes", json_count(status.pending_writes),
        "disk_fault", json_text(status.disk_fault.text),
        "origins", describe_origins(&status),
        "settings", api_describe_settings(settings),
        "sources", api_describe_sources(console->live, settings),
        "settings_fault", json_text(live_settings_fault(console->live)),
        "player_url", endpoint_url(&console->player_endpoint).text,
        "player_on_all_addresses", endpoint_is_wildcard(&console->player_endpoint),
        "demo_clips", console_clips(console));
    live_settings_unlock(console->live);
    return call_reply(call, reply);
}

struct stream_list {
    json_t *streams;
    uint64_t total;
};

static void list_stream(void *context, const struct stream_report *stream)
{
    struct stream_list *list = context;
    if (list->total++ >= STREAMS_LISTED_MAX)
        return;
    json_array_append_new(list->streams, json_pack("{so so so so so so sb sb}",
        "path", json_text(stream->path),
        "client", json_text(stream->client),
        "position", json_count(stream->position),
        "rate", json_count(stream->rate),
        "time", json_measure(stream->time),
        "ahead", json_measure(stream->ahead),
        "paced", stream->paced,
        "waiting", stream->waiting));
}
// clang-format on

bool api_streams(struct call *call)
{
    struct stream_list list = {.streams = json_array()};
    control_each_stream(call->console->hub, list_stream, &list);
    return call_reply(
        call, json_pack("{so so}", "total", json_count(list.total), "streams", list.streams));
}

bool api_history(struct call *call)
{
    const char *text = call_parameter(call, "since");
    double since = 0;
    if (text && !units_parse_number(text, &since, &call->failure))
        return fail(&call->failure, "since: %s", call->failure.text);
    return call_reply(call,
                      json_pack("{so}", "samples", history_report(call->console->history, since)));
}

bool api_changes(struct call *call)
{
    return call_reply(call, json_pack("{so}", "changes", changes_recent(call->console->changes)));
}

bool api_curve(struct call *call)
{
    return call_reply(call, slow_report_get(call->console->curve_report));
}

bool api_advice(struct call *call)
{
    return call_reply(call, slow_report_get(call->console->advice_report));
}
