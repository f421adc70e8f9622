/* weir ctl set and unset */
#include "cli/ctl_actions.h"

#include <string.h>

/* Shows the wished-for settings as they now are. */
static bool show_changed(struct ctl *ctl, const json_t *wishes)
{
    json_t *details = ctl_ask(ctl, "GET", API "settings/details", NULL);
    const json_t *detail;
    size_t index;
    json_array_foreach (json_object_get(details, "settings"), index, detail) {
        if (json_object_get(wishes, json_text_at(detail, "name")))
            ctl_print_line("%s is %s", json_text_at(detail, "name"), json_text_at(detail, "text"));
    }
    bool shown = details;
    json_decref(details);
    return shown;
}

/* A name that this program does not know goes as it is: the server may be newer. */
static void add_wish(json_t *wishes, const char *name, json_t *value)
{
    struct setting_key key;
    json_t *spelled = setting_key_parse(name, &key, NULL) ? json_text(setting_key_name(&key).text)
                                                          : json_text(name);
    json_object_set_new(wishes, json_string_value(spelled), value);
    json_decref(spelled);
}

static bool change(struct ctl *ctl, json_t *wishes)
{
    json_t *reply = ctl_ask(ctl, "PATCH", ctl->action->route, wishes);
    bool changed =
        ctl->json ? ctl_show(ctl, json_incref(reply)) : reply && show_changed(ctl, wishes);
    json_decref(reply);
    json_decref(wishes);
    return changed;
}

bool ctl_set(struct ctl *ctl)
{
    for (int i = 0; i < ctl->count; i++) {
        if (!strchr(ctl->operands[i], '='))
            return ctl_misuse(ctl, "'%s' is not KEY=VALUE; write it like cutoff=3Mbit",
                              ctl->operands[i]);
    }
    json_t *wishes = json_object();
    for (int i = 0; i < ctl->count; i++) {
        const char *wish = ctl->operands[i], *sign = strchr(wish, '=');
        char name[sizeof(struct setting_name)];
        snprintf(name, sizeof name, "%.*s", (int)(sign - wish), wish);
        add_wish(wishes, name, json_text(sign + 1));
    }
    return change(ctl, wishes);
}

bool ctl_unset(struct ctl *ctl)
{
    json_t *wishes = json_object();
    for (int i = 0; i < ctl->count; i++)
        add_wish(wishes, ctl->operands[i], json_null());
    return change(ctl, wishes);
}
