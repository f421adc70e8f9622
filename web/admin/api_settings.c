/* The settings as JSON: the server's by name, and each origin's under "origins". */
#include "web/admin/handlers.h"

#include "replace/policy.h"

#include <string.h>

/* Of a secret list, only the name before each colon. */
static json_t *describe_list(const struct setting *setting, const char *list)
{
    const char *separator = setting->kind == SETTING_LIST ? "," : "\n";
    json_t *items = json_array();
    while (*list) {
        size_t length = strcspn(list, separator);
        char item[SETTINGS_LIST_MAX];
        snprintf(item, sizeof item, "%.*s", (int)(setting->secret ? strcspn(list, ":") : length),
                 list);
        json_array_append_new(items, json_text(item));
        list += length + (list[length] != '\0');
    }
    return items;
}

static json_t *readable(const struct setting *setting, const void *value)
{
    struct text text = {0};
    setting_describe(setting, value, &text);
    json_t *string = json_text(text_string(&text));
    text_free(&text);
    return string;
}

static json_t *describe_value(const struct setting *setting, const void *value)
{
    switch (setting->kind) {
    case SETTING_TIME:
    case SETTING_SHARE:
        return json_measure(*(const double *)value);
    case SETTING_CHOICE:
    case SETTING_SWITCH:
        return readable(setting, value);
    case SETTING_TEXT:
        return json_text(value);
    case SETTING_LIST:
    case SETTING_LINES:
        return describe_list(setting, value);
    default:
        return json_count(*(const uint64_t *)value);
    }
}

static json_t *member_object(json_t *parent, const char *name)
{
    if (!json_object_get(parent, name))
        json_object_set_new(parent, name, json_object());
    return json_object_get(parent, name);
}

static void place(json_t *all, const struct setting_key *key, json_t *value)
{
    struct setting_name name = setting_key_name(key);
    if (key->origin[0])
        json_object_set_new(member_object(member_object(all, "origins"), key->origin),
                            name.text + strlen(key->origin) + 1, value);
    else
        json_object_set_new(all, name.text, value);
}

json_t *api_describe_settings(const struct settings *settings)
{
    json_t *all = json_object();
    for (struct setting_key key = {0}; setting_key_next(&key, settings);)
        place(all, &key, describe_value(key.setting, setting_key_value(&key, settings)));
    return all;
}

json_t *api_describe_sources(const struct live_settings *live, const struct settings *settings)
{
    json_t *all = json_object();
    for (struct setting_key key = {0}; setting_key_next(&key, settings);)
        place(all, &key, json_string(config_source_name(live_settings_source(live, &key))));
    return all;
}

bool api_settings(struct call *call)
{
    json_t *reply = api_describe_settings(live_settings_lock(call->console->live));
    live_settings_unlock(call->console->live);
    return call_reply(call, reply);
}

static json_t *describe_choices(const struct setting *setting)
{
    json_t *choices = json_array();
    for (const char *const *choice = setting->choices; choice && *choice; choice++)
        json_array_append_new(choices, json_string(*choice));
    bool is_policy = strcmp(setting->name, "policy") == 0;
    for (const struct policy_type *const *type = policy_types; is_policy && *type; type++) {
        if (!(*type)->needs_future)
            json_array_append_new(choices, json_string((*type)->name));
    }
    return choices;
}

static json_t *describe_detail(const struct live_settings *live, const struct setting_key *key,
                               const void *value)
{
    const struct setting *setting = key->setting;
    // clang-format off
    return json_pack("{ss so so ss ss ss so}",
        "name", setting_key_name(key).text,
        "value", describe_value(setting, value),
        "text", readable(setting, value),
        "source", config_source_name(live_settings_source(live, key)),
        "change", setting_change_name(setting->change),
        "help", setting->help,
        "choices", describe_choices(setting));
    // clang-format on
}

bool api_settings_details(struct call *call)
{
    struct live_settings *live = call->console->live;
    json_t *details = json_array();
    const struct settings *settings = live_settings_lock(live);
    for (struct setting_key key = {0}; setting_key_next(&key, settings);)
        json_array_append_new(details,
                              describe_detail(live, &key, setting_key_value(&key, settings)));
    live_settings_unlock(live);
    return call_reply(call, json_pack("{so}", "settings", details));
}

/* Writes a JSON value as it would be typed after a flag. */
static bool spell(const json_t *value, struct text *out)
{
    if (json_is_string(value))
        text_append_string(out, json_string_value(value));
    else if (json_is_integer(value))
        text_printf(out, "%" JSON_INTEGER_FORMAT, json_integer_value(value));
    else if (json_is_real(value))
        text_printf(out, "%f", json_real_value(value));
    else if (!json_is_array(value))
        return false;
    for (size_t i = 0; i < json_array_size(value); i++) {
        if (!json_is_string(json_array_get(value, i)))
            return false;
        text_printf(out, "%s%s", i ? "," : "", json_string_value(json_array_get(value, i)));
    }
    return true;
}

static bool add_wish(json_t *wishes, const char *origin, const char *member, const json_t *value,
                     struct failure *failure)
{
    struct text name = {0}, text = {0};
    text_printf(&name, "%s%s%s", origin, *origin ? "." : "", member);
    bool added = json_is_null(value) || spell(value, &text) ||
                 fail(failure, "%s: a value is a string, a number, a list of strings or null",
                      text_string(&name));
    if (added && (name.failed || text.failed ||
                  json_object_set_new(wishes, name.data,
                                      json_is_null(value) ? json_null()
                                                          : json_string(text_string(&text))) != 0))
        added = fail(failure, "out of memory");
    text_free(&name);
    text_free(&text);
    return added;
}

static bool add_origins_wishes(json_t *wishes, json_t *origins, struct failure *failure)
{
    static const char shape[] = "origins: write it like {\"default\": {\"cutoff\": \"2Mbit\"}}";
    const char *origin, *name;
    json_t *members, *value;
    json_object_foreach (origins, origin, members) {
        if (!*origin || !json_is_object(members))
            return fail(failure, "%s", shape);
        json_object_foreach (members, name, value) {
            if (!add_wish(wishes, origin, name, value, failure))
                return false;
        }
    }
    return json_is_object(origins) || fail(failure, "%s", shape);
}

bool api_settings_change(struct call *call)
{
    json_t *wishes = json_object(), *value;
    const char *name;
    bool valid = true;
    json_object_foreach (call->body, name, value) {
        valid = valid &&
                (strcmp(name, "origins") == 0 ? add_origins_wishes(wishes, value, &call->failure)
                                              : add_wish(wishes, "", name, value, &call->failure));
    }
    valid =
        valid && live_settings_change(call->console->live, wishes, call->client, &call->failure);
    json_decref(wishes);
    if (valid)
        console_settings_changed(call->console);
    return valid && api_settings(call);
}
