#include "base/setting.h"
#include "base/spelling.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

enum { ORIGIN_NAME_MAX = 32 };

const char *setting_change_name(enum setting_change change)
{
    static const char *const names[] = {"live", "reload", "restart"};
    return names[change];
}

const struct setting *setting_find(const char *name, bool within_origin, struct failure *failure)
{
    char typed[SETTINGS_NAME_MAX];
    snprintf(typed, sizeof typed, "%s", name);
    for (char *at = typed; *at; at++)
        *at = (char)(*at == '_' ? '-' : tolower((unsigned char)*at));

    struct spelling spelling = {.typed = typed};
    bool is_the_servers = false;
    setting_each (setting) {
        const char *usual = within_origin ? setting->origin_key : setting->name;
        bool matches = strcmp(typed, setting->name) == 0;
        if (usual && (matches || strcmp(typed, usual) == 0))
            return setting;
        if (usual)
            spelling_offer(&spelling, usual);
        is_the_servers |= matches;
    }
    if (is_the_servers)
        failure_set(failure, "'%s' is a setting of the server, not of an origin", name);
    else if (spelling.nearest)
        failure_set(failure, "no setting '%s'; did you mean '%s'?", name, spelling.nearest);
    else
        failure_set(failure, "no setting '%s'; 'weir serve --help' lists them", name);
    return NULL;
}

static bool is_origin_name(const char *name, size_t length)
{
    for (size_t i = 0; i < length; i++) {
        if (!isalnum((unsigned char)name[i]) && name[i] != '-' && name[i] != '_')
            return false;
    }
    return length > 0 && length <= ORIGIN_NAME_MAX;
}

bool setting_key_parse(const char *name, struct setting_key *key, struct failure *failure)
{
    const char *dot = strrchr(name, '.');
    int length = dot ? (int)(dot - name) : 0;
    if (dot && !is_origin_name(name, (size_t)length))
        return fail(failure, "'%.*s' cannot name an origin: use up to %d letters, digits, - and _",
                    length, name, ORIGIN_NAME_MAX);
    *key = (struct setting_key){.setting = setting_find(dot ? dot + 1 : name, dot, failure)};
    if (dot)
        snprintf(key->origin, sizeof key->origin, "%.*s", length, name);
    else if (key->setting && key->setting->origin_key)
        snprintf(key->origin, sizeof key->origin, "default");
    return key->setting;
}

struct setting_name setting_key_name(const struct setting_key *key)
{
    struct setting_name name;
    if (key->origin[0])
        snprintf(name.text, sizeof name.text, "%s.%s", key->origin, key->setting->origin_key);
    else
        snprintf(name.text, sizeof name.text, "%s", key->setting->name);
    for (char *at = name.text + strlen(key->origin); (at = strchr(at, '-'));)
        *at = '_';
    return name;
}

/* Or `origin_count`, if there is none of this name. */
static size_t origin_index(const struct settings *settings, const char *name)
{
    size_t index = 0;
    while (index < settings->origin_count && strcmp(settings->origins[index].name, name) != 0)
        index++;
    return index;
}

void *setting_key_value(const struct setting_key *key, const struct settings *settings)
{
    if (!key->origin[0])
        return (char *)settings + key->setting->offset;
    size_t index = origin_index(settings, key->origin);
    if (index == settings->origin_count)
        return NULL;
    return (char *)&settings->origins[index] + key->setting->offset;
}

bool setting_key_next(struct setting_key *key, const struct settings *settings)
{
    const struct setting *setting = key->setting ? key->setting + 1 : setting_table;
    while (setting->name && !setting->origin_key != !key->origin[0])
        setting++;
    if (setting->name) {
        key->setting = setting;
        return true;
    }
    size_t next = key->origin[0] ? origin_index(settings, key->origin) + 1 : 0;
    if (next >= settings->origin_count)
        return false;
    key->setting = NULL;
    memcpy(key->origin, settings->origins[next].name, sizeof key->origin);
    return setting_key_next(key, settings);
}
