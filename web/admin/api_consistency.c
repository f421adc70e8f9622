/* Consistency: its state, and reports for children. */
#include "web/admin/handlers.h"
#include "web/admin/metrics.h"

#include "base/clock.h"
#include "stream/control_services.h"

static const char *name_of(const char *setting, int choice)
{
    return setting_find(setting, false, NULL)->choices[choice];
}

// clang-format off
static json_t *describe_parent(const struct channel *channel)
{
    return json_pack("{so so so so ss so}",
        "version", json_count(channel->parent.version),
        "reports", json_count(channel->reports),
        "report_bytes", json_count(channel->report_bytes),
        "missed_reports", json_count(channel->missed_reports),
        "scheme", channel->scheme == SCHEME_DYNAMIC ? "" : name_of("report-scheme", channel->scheme),
        "fault", json_text(channel->fault.text));
}

bool api_consistency(struct call *call)
{
    struct consistency_report state;
    control_consistency(call->console->hub, &state);
    const struct channel *channel = &state.channel;
    return call_reply(call, json_pack("{ss sb so so so? so?}",
        "mode", name_of("consistency", state.mode),
        "channel_up", state.is_up,
        "last_heard", json_measure(channel->heard_at ? clock_wall() - clock_now() + channel->heard_at : 0),
        "invalidated", json_count(channel->invalidated),
        "parent", state.has_parent ? describe_parent(channel) : NULL,
        "children", !state.has_children ? NULL : json_pack("{so so so}",
            "epoch", json_count(state.own.epoch),
            "version", json_count(state.own.version),
            "reports", json_count(state.reports_sent))));
}
// clang-format on

bool api_report(struct call *call)
{
    struct report_place reader = {0};
    if (!call_count(call, "epoch", UINT64_MAX, &reader.epoch) ||
        !call_count(call, "version", UINT64_MAX, &reader.version))
        return false;
    call->type = "application/octet-stream";
    return control_make_report(call->console->hub, call_parameter(call, "epoch") ? &reader : NULL,
                               &call->reply) ||
           call_refuse(call, MHD_HTTP_CONFLICT, "reports are off: set report-token-file");
}

void api_put_consistency_metrics(struct text *out, struct hub *hub)
{
    struct consistency_report state;
    control_consistency(hub, &state);
    const struct channel *channel = &state.channel;
    if (state.mode == CONSISTENCY_PUSH) {
        metric_put(out, "push_channel_up", state.is_up,
                   "1 while titles are served without asking.");
        metric_put(out, "push_invalidated_total", (double)channel->invalidated,
                   "Titles removed at the word of a publisher or a parent.");
    }
    if (state.has_parent) {
        metric_put(out, "reports_received_total", (double)channel->reports, "From the parent.");
        metric_put(out, "reports_received_bytes_total", (double)channel->report_bytes,
                   "Their size.");
        metric_put(out, "reports_missed_total", (double)channel->missed_reports,
                   "Reports that did not come, or were refused.");
    }
    if (state.has_children)
        metric_put(out, "reports_sent_total", (double)state.reports_sent, "To children.");
}
