#include "web/api.h"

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

json_t *api_describe_usage(struct cache_usage usage)
{
    return json_pack("{so so so so}", "header", json_count(usage.header), "staged",
                     json_count(usage.staged), "spare", json_count(usage.spare), "footprint",
                     json_count(usage.footprint));
}

void api_append_csv(struct text *out, const char *cell)
{
    text_append_string(out, *cell && strchr("=+-@\t\r", *cell) ? "\"'" : "\"");
    for (; *cell; cell++)
        text_append(out, *cell == '"' ? "\"\"" : cell, *cell == '"' ? 2 : 1);
    text_append_string(out, "\"");
}
