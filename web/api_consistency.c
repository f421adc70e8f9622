/* Consistency: its state, a publisher's invalidations, and reports for children. */
#include "web/api.h"

#include "base/clock.h"
#include "http/target.h"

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

static bool check_paths(struct call *call, const json_t *paths, json_t *targets)
{
    if (paths && (!json_is_array(paths) || json_array_size(paths) > JOBS_MAX))
        return fail(&call->failure, "paths: give at most %d, like [\"/a.mp4\"]", JOBS_MAX);
    for (size_t i = 0; i < json_array_size(paths); i++) {
        const char *path = json_string_value(json_array_get(paths, i));
        const char *target = target_check_title(path ? path : "", &call->failure);
        if (!target)
            return fail(&call->failure, "'%.200s': %s", path ? path : "", call->failure.text);
        if (json_array_append_new(targets, json_string(target)) != 0)
            return call_out_of_memory(call);
    }
    return true;
}

/* With no paths it only says that the publisher is there. */
bool api_invalidate(struct call *call)
{
    static const char *const members[] = {"paths", NULL};
    struct hub *hub = call->console->hub;
    json_t *targets = json_array();
    bool is_sound = call_check_members(call, members) &&
                    check_paths(call, json_object_get(call->body, "paths"), targets);
    uint64_t count = 0;
    for (size_t i = 0; is_sound && i < json_array_size(targets); i++)
        count += control_invalidate(hub, json_string_value(json_array_get(targets, i)));
    json_decref(targets);
    if (!is_sound)
        return false;
    control_hear_publisher(hub);
    return call_reply(call, json_pack("{so}", "invalidated", json_count(count)));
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
