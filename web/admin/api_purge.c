/* Removing titles: an admin's purge, and a publisher's invalidation. A request with one bad path
 * does nothing at all. */
#include "web/admin/handlers.h"

#include "stream/control_services.h"

#include <inttypes.h>

static void record_removal(struct call *call, const char *action, const json_t *targets,
                           bool is_prefix, uint64_t count)
{
    char note[64];
    snprintf(note, sizeof note, "%s (%" PRIu64 " removed)", is_prefix ? "*" : "", count);
    call_record_paths(call, action, targets, note);
}

static bool purge(struct call *call, json_t *targets)
{
    const json_t *prefix = json_object_get(call->body, "prefix");
    if (!prefix == !json_array_size(targets))
        return fail(&call->failure, "give either paths or a prefix to purge");
    if (prefix) {
        const char *start = call_check_path(call, prefix);
        if (!start)
            return false;
        if (json_array_append_new(targets, json_string(start)) != 0)
            return call_out_of_memory(call);
    }
    uint64_t count = 0;
    for (size_t i = 0; i < json_array_size(targets); i++)
        count += control_purge(call->console->hub, json_string_value(json_array_get(targets, i)),
                               prefix);
    record_removal(call, "purge", targets, prefix, count);
    return call_reply(call, json_pack("{so}", "purged", json_count(count)));
}

/* With no paths it only says that the publisher is there, which is no change. */
static bool invalidate(struct call *call, const json_t *targets)
{
    struct hub *hub = call->console->hub;
    uint64_t count = 0;
    for (size_t i = 0; i < json_array_size(targets); i++)
        count += control_invalidate(hub, json_string_value(json_array_get(targets, i)));
    control_hear_publisher(hub);
    if (json_array_size(targets))
        record_removal(call, "invalidate", targets, false, count);
    return call_reply(call, json_pack("{so}", "invalidated", json_count(count)));
}

static json_t *read_targets(struct call *call, const char *const *members)
{
    return call_check_members(call, members)
               ? call_check_paths(call, json_object_get(call->body, "paths"), JOBS_MAX)
               : NULL;
}

bool api_purge(struct call *call)
{
    json_t *targets = read_targets(call, (const char *[]){"paths", "prefix", NULL});
    bool succeeded = targets && purge(call, targets);
    json_decref(targets);
    return succeeded;
}

bool api_invalidate(struct call *call)
{
    json_t *targets = read_targets(call, (const char *[]){"paths", NULL});
    bool succeeded = targets && invalidate(call, targets);
    json_decref(targets);
    return succeeded;
}
