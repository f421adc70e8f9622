#include "web/admin/call.h"

#include "base/spelling.h"
#include "base/units.h"
#include "http/target.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

bool call_reply(struct call *call, json_t *json)
{
    char *line = json_line(json);
    json_decref(json);
    if (!line)
        return call_out_of_memory(call);
    call->type = "application/json";
    text_clear(&call->reply);
    text_append_string(&call->reply, line);
    text_append_string(&call->reply, "\n");
    free(line);
    return true;
}

const char *call_parameter(const struct call *call, const char *name)
{
    return MHD_lookup_connection_value(call->connection, MHD_GET_ARGUMENT_KIND, name);
}

bool call_count(struct call *call, const char *name, uint64_t most, uint64_t *count)
{
    const char *text = call_parameter(call, name);
    if (!text)
        return true;
    if (!units_parse_count(text, count, &call->failure))
        return fail(&call->failure, "%s: %s", name, call->failure.text);
    return *count <= most || fail(&call->failure, "%s: %s is above %" PRIu64, name, text, most);
}

bool call_choice(struct call *call, const char *name, const char *const *choices, int *index)
{
    const char *text = call_parameter(call, name);
    if (!text)
        return true;
    const struct setting choice = {.kind = SETTING_CHOICE, .choices = choices};
    return setting_parse(&choice, text, index, &call->failure) ||
           fail(&call->failure, "%s: %s", name, call->failure.text);
}

const char *call_path(struct call *call)
{
    const char *path = call_parameter(call, "path");
    const char *target = path ? target_check_title(path, &call->failure) : NULL;
    if (!target)
        failure_set(&call->failure, "path: %s", path ? call->failure.text : "it is missing");
    return target;
}

bool call_check_members(struct call *call, const char *const *known)
{
    const char *name;
    json_t *member;
    json_object_foreach (call->body, name, member) {
        struct spelling spelling = {.typed = name};
        const char *const *offered = known;
        for (; *offered && strcmp(*offered, name) != 0; offered++)
            spelling_offer(&spelling, *offered);
        if (!*offered)
            return fail(&call->failure, "no member '%s'; did you mean '%s'?", name,
                        spelling.nearest ? spelling.nearest : known[0]);
    }
    return true;
}

const char *call_check_path(struct call *call, const json_t *path)
{
    const char *text = json_string_value(path);
    const char *target = text ? target_check_title(text, &call->failure) : NULL;
    if (!text)
        failure_set(&call->failure, "a path must be a string");
    else if (!target)
        failure_set(&call->failure, "'%.200s': %s", text, call->failure.text);
    return target;
}

json_t *call_check_paths(struct call *call, const json_t *paths, size_t most)
{
    json_t *targets = json_array();
    bool is_sound = !paths || (json_is_array(paths) && json_array_size(paths) <= most) ||
                    fail(&call->failure, "paths: give at most %zu, like [\"/a.mp4\"]", most);
    for (size_t i = 0; is_sound && i < json_array_size(paths); i++) {
        const char *target = call_check_path(call, json_array_get(paths, i));
        is_sound = target && (json_array_append_new(targets, json_string(target)) == 0 ||
                              call_out_of_memory(call));
    }
    if (is_sound && (targets || call_out_of_memory(call)))
        return targets;
    json_decref(targets);
    return NULL;
}

bool call_find_key(struct call *call, const char *target, struct text *key)
{
    return control_key_of(call->console->hub, target, key) ||
           fail(&call->failure, "no origin has a prefix of '%.200s'", target);
}

void call_record_paths(struct call *call, const char *action, const json_t *targets,
                       const char *note)
{
    const char *first = json_string_value(json_array_get(targets, 0));
    char rest[32] = "";
    if (json_array_size(targets) > 1)
        snprintf(rest, sizeof rest, " and %zu more", json_array_size(targets) - 1);
    call_record(call, action, "%.*s%s%s", (int)min_u64(strcspn(first, "?"), 512), first, rest,
                note);
}
