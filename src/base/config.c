#include "base/config.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { ENTRIES_MAX = 4096 };

static bool is_valid(const struct setting *setting, const char *text, struct failure *failure)
{
    void *scratch = calloc(1, setting->size);
    bool valid =
        scratch ? setting_parse(setting, text, scratch, failure) : fail(failure, "out of memory");
    free(scratch);
    return valid;
}

bool config_add(struct config *config, enum config_source source, const struct setting_key *key,
                const char *text, struct failure *failure)
{
    if (!is_valid(key->setting, text, failure))
        return false;
    if (config->count == ENTRIES_MAX)
        return fail(failure, "more than %d settings are given", ENTRIES_MAX);
    struct config_entry *entries =
        reallocarray(config->entries, config->count + 1, sizeof *entries);
    if (entries)
        config->entries = entries;
    char *copy = entries ? strdup(text) : NULL;
    if (!copy)
        return fail(failure, "out of memory");
    entries[config->count++] = (struct config_entry){*key, source, copy};
    return true;
}

bool config_set(struct config *config, enum config_source source, const char *name,
                const char *text, struct failure *failure)
{
    struct setting_key key;
    return setting_key_parse(name, &key, failure) &&
           (config_add(config, source, &key, text, failure) ||
            fail(failure, "%s: %s", name, failure->text));
}

/* WEIR_CACHE_SIZE and its like. */
static bool read_variables(struct config *config, struct failure *failure)
{
    setting_each (setting) {
        char variable[SETTINGS_NAME_MAX];
        snprintf(variable, sizeof variable, "WEIR_%s", setting->name);
        for (char *at = variable; *at; at++)
            *at = (char)(*at == '-' ? '_' : toupper((unsigned char)*at));
        const char *text = getenv(variable);
        struct setting_key key;
        if (text && *text &&
            !(setting_key_parse(setting->name, &key, failure) &&
              config_add(config, SOURCE_VARIABLE, &key, text, failure)))
            return fail(failure, "%s: %s", variable, failure->text);
    }
    return true;
}

bool config_read(struct config *config, const char *file, struct failure *failure)
{
    file = file ? file : getenv("WEIR_CONFIG");
    return read_variables(config, failure) &&
           (!file || !*file || config_read_file(config, file, failure));
}

bool config_reread(const struct config *config, struct config *fresh, struct failure *failure)
{
    for (size_t i = 0; i < config->count; i++) {
        const struct config_entry *entry = &config->entries[i];
        if (entry->source != SOURCE_FILE &&
            !config_add(fresh, entry->source, &entry->key, entry->text, failure))
            return false;
    }
    return !config->file || config_read_file(fresh, config->file, failure);
}

void config_free(struct config *config)
{
    for (size_t i = 0; i < config->count; i++)
        free(config->entries[i].text);
    free(config->entries);
    *config = (struct config){0};
}

static const struct config_entry *strongest(const struct config *config,
                                            const struct setting_key *key)
{
    const struct config_entry *found = NULL;
    for (size_t i = 0; i < config->count; i++) {
        const struct config_entry *entry = &config->entries[i];
        if (entry->key.setting == key->setting && strcmp(entry->key.origin, key->origin) == 0 &&
            (!found || entry->source >= found->source))
            found = entry;
    }
    return found;
}

enum config_source config_source_of(const struct config *config, const struct setting_key *key)
{
    const struct config_entry *entry = strongest(config, key);
    return entry ? entry->source : SOURCE_DEFAULT;
}

const char *config_source_name(enum config_source source)
{
    static const char *const names[] = {"default", "file", "variable", "flag", "live"};
    return names[source];
}

const char *config_text(const struct config *config, const char *name)
{
    struct setting_key key;
    if (!setting_key_parse(name, &key, NULL))
        return NULL;
    const struct config_entry *entry = strongest(config, &key);
    return entry ? entry->text : key.setting->initial;
}

void config_cache_dir(const struct config *config, char folder[SETTINGS_PATH_MAX])
{
    const char *given = config_text(config, "cache-dir");
    const char *caches = getenv("XDG_CACHE_HOME"), *home = getenv("HOME");
    if (given)
        snprintf(folder, SETTINGS_PATH_MAX, "%s", given);
    else if (caches && caches[0] == '/')
        snprintf(folder, SETTINGS_PATH_MAX, "%s/weir", caches);
    else if (home && home[0] == '/')
        snprintf(folder, SETTINGS_PATH_MAX, "%s/.cache/weir", home);
    else
        snprintf(folder, SETTINGS_PATH_MAX, "/var/cache/weir");
}

static bool list_origins(const struct config *config, struct settings *settings,
                         struct failure *failure)
{
    for (size_t i = 0; i < config->count; i++) {
        const struct setting_key *key = &config->entries[i].key;
        if (setting_key_value(key, settings))
            continue;
        if (settings->origin_count == SETTINGS_ORIGINS_MAX)
            return fail(failure, "there are more than %d origins", SETTINGS_ORIGINS_MAX);
        memcpy(settings->origins[settings->origin_count++].name, key->origin, sizeof key->origin);
    }
    return settings->origin_count > 0 ||
           fail(failure, "no origin: give --origin URL or --origin DIR");
}

static bool fill(const struct config *config, struct settings *settings, struct failure *failure)
{
    for (struct setting_key key = {0}; setting_key_next(&key, settings);) {
        if (key.setting->initial && !setting_parse(key.setting, key.setting->initial,
                                                   setting_key_value(&key, settings), failure))
            return false;
    }
    for (size_t i = 0; i < config->count; i++) {
        const struct config_entry *entry = &config->entries[i];
        if (entry->source == config_source_of(config, &entry->key) &&
            !setting_parse(entry->key.setting, entry->text,
                           setting_key_value(&entry->key, settings), failure))
            return fail(failure, "%s: %s", entry->key.setting->name, failure->text);
    }
    config_cache_dir(config, settings->cache_dir);
    return true;
}

struct settings *config_resolve(const struct config *config, struct failure *failure)
{
    struct settings *settings = calloc(1, sizeof *settings);
    if (!settings)
        failure_set(failure, "out of memory");
    else if (list_origins(config, settings, failure) && fill(config, settings, failure) &&
             settings_complete_origins(settings, failure))
        return settings;
    free(settings);
    return NULL;
}
