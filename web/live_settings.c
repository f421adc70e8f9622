#include "web/live_settings.h"

#include "base/log.h"
#include "web/settings_check.h"

#include <pthread.h>
#include <stdlib.h>
#include <string.h>

struct live_settings {
    pthread_mutex_t mutex;
    struct config config;
    struct settings *configured, *running;
    json_t *overrides; /* {"cutoff": {"value": "3Mbit", "replaces": "4000000"}} */
    char path[2 * SETTINGS_PATH_MAX];
    bool unsaved;
    struct failure fault;
    struct hub *hub;
    struct changes *changes;
};

static json_t *exact_text(const struct setting_key *key, const struct settings *settings)
{
    struct text text = {0};
    setting_format(key->setting, setting_key_value(key, settings), &text);
    json_t *string = json_text(text_string(&text));
    text_free(&text);
    return string;
}

static bool find_live_key(const char *name, const struct settings *settings,
                          struct setting_key *key, struct failure *failure)
{
    if (!setting_key_parse(name, key, failure))
        return false;
    if (!setting_key_value(key, settings))
        return fail(failure, "%s: there is no origin named %s", name, key->origin);
    if (key->setting->change == CHANGE_RESTART)
        return fail(failure, "%s changes only with a restart", name);
    return key->setting->change == CHANGE_LIVE ||
           fail(failure, "%s changes only in the config file, with a reload", name);
}

/* The configured settings with the live changes on top, for the caller to free. */
static struct settings *combine(const struct settings *configured, json_t *overrides,
                                struct failure *failure)
{
    struct settings *settings = malloc(sizeof *settings);
    bool valid = (settings && overrides) || fail(failure, "out of memory");
    if (valid)
        *settings = *configured;
    const char *name;
    json_t *change;
    json_object_foreach (overrides, name, change) {
        struct setting_key key;
        if (!(valid = valid && find_live_key(name, settings, &key, failure)))
            break;
        void *value = memset(setting_key_value(&key, settings), 0, key.setting->size);
        valid = setting_parse(key.setting, json_text_at(change, "value"), value, failure) ||
                fail(failure, "%s: %s", name, failure->text);
    }
    if (valid && settings_check_together(settings, failure))
        return settings;
    free(settings);
    return NULL;
}

/* Those of the live changes whose configured value is still the one that they replaced. */
static json_t *still_standing(json_t *overrides, const struct settings *configured)
{
    json_t *standing = json_object(), *change;
    const char *name;
    json_object_foreach (overrides, name, change) {
        struct setting_key key;
        json_t *now =
            find_live_key(name, configured, &key, NULL) ? exact_text(&key, configured) : NULL;
        if (json_equal(now, json_object_get(change, "replaces")))
            json_object_set(standing, name, change);
        else
            log_info("the live change of %s lapses: it has been configured anew", name);
        json_decref(now);
    }
    return standing;
}

static void save(struct live_settings *live)
{
    live->unsaved = !json_store(live->path, "changes", live->overrides, &live->fault);
    if (live->unsaved)
        log_warning("live changes will not outlast a restart: %s", live->fault.text);
}

static bool restore(struct live_settings *live, struct failure *failure)
{
    snprintf(live->path, sizeof live->path, "%s/live-settings.json", live->configured->cache_dir);
    json_t *saved = json_load_stored(live->path, "changes");
    live->overrides = still_standing(saved, live->configured);
    live->running = combine(live->configured, live->overrides, failure);
    if (!live->running) {
        log_warning("%s is ignored: %s", live->path, failure->text);
        json_object_clear(live->overrides);
        live->running = combine(live->configured, live->overrides, failure);
    }
    live->unsaved = json_object_size(saved) != json_object_size(live->overrides);
    json_decref(saved);
    return live->running;
}

static struct settings *resolve(const struct config *config, bool at_start, struct failure *failure)
{
    struct settings *settings = config_resolve(config, failure);
    if (settings && settings_check_files(settings, at_start, failure) &&
        settings_check_together(settings, failure))
        return settings;
    free(settings);
    return NULL;
}

bool live_settings_check(const struct config *config, struct failure *failure)
{
    struct settings *settings = resolve(config, true, failure);
    bool valid = settings;
    free(settings);
    return valid;
}

struct live_settings *live_settings_open(struct config *config, struct failure *failure)
{
    struct live_settings *live = calloc(1, sizeof *live);
    if (!live) {
        config_free(config);
        failure_set(failure, "out of memory");
        return NULL;
    }
    pthread_mutex_init(&live->mutex, NULL);
    live->config = *config;
    *config = (struct config){0};
    live->configured = resolve(&live->config, true, failure);
    if (live->configured && restore(live, failure)) {
        log_set_level(live->running->log_level);
        return live;
    }
    live_settings_close(live);
    return NULL;
}

void live_settings_attach(struct live_settings *live, struct hub *hub, struct changes *changes)
{
    live->hub = hub;
    live->changes = changes;
    if (live->unsaved)
        save(live);
    const char *name;
    json_t *change;
    json_object_foreach (live->overrides, name, change)
        log_info("%s is %s, from a live change", name, json_text_at(change, "value"));
}

void live_settings_close(struct live_settings *live)
{
    if (!live)
        return;
    config_free(&live->config);
    json_decref(live->overrides);
    free(live->configured);
    free(live->running);
    free(live);
}

const struct settings *live_settings_lock(struct live_settings *live)
{
    pthread_mutex_lock(&live->mutex);
    return live->running;
}

void live_settings_unlock(struct live_settings *live)
{
    pthread_mutex_unlock(&live->mutex);
}

enum config_source live_settings_source(const struct live_settings *live,
                                        const struct setting_key *key)
{
    if (json_object_get(live->overrides, setting_key_name(key).text))
        return SOURCE_LIVE;
    return config_source_of(&live->config, key);
}

const char *live_settings_fault(const struct live_settings *live)
{
    return live->unsaved ? live->fault.text : "";
}

static void record_differences(struct live_settings *live, const struct settings *next,
                               const char *who)
{
    for (struct setting_key key = {0}; setting_key_next(&key, next);) {
        const void *before = setting_key_value(&key, live->running);
        const void *after = setting_key_value(&key, next);
        if (setting_equal(key.setting, before, after))
            continue;
        struct text step = {0};
        setting_describe(key.setting, before, &step);
        text_append_string(&step, " to ");
        setting_describe(key.setting, after, &step);
        changes_record(live->changes, who, "set", "%s from %s", setting_key_name(&key).text,
                       text_string(&step));
        text_free(&step);
    }
}

static bool put_in_force(struct live_settings *live, const struct settings *configured,
                         json_t *overrides, const char *who, struct failure *failure)
{
    struct settings *next = combine(configured, overrides, failure);
    if (!next || !control_apply(live->hub, next, failure)) {
        free(next);
        return false;
    }
    record_differences(live, next, who);
    log_set_level(next->log_level);
    *live->running = *next;
    free(next);

    bool must_save = live->unsaved || !json_equal(overrides, live->overrides);
    json_decref(live->overrides);
    live->overrides = json_incref(overrides);
    if (must_save)
        save(live);
    return true;
}

static bool note_wishes(const struct settings *configured, json_t *wishes, json_t *overrides,
                        struct failure *failure)
{
    const char *name;
    json_t *wish;
    json_object_foreach (wishes, name, wish) {
        struct setting_key key;
        if (!find_live_key(name, configured, &key, failure))
            return false;
        if (json_is_null(wish))
            json_object_del(overrides, setting_key_name(&key).text);
        else if (json_object_set_new(overrides, setting_key_name(&key).text,
                                     json_pack("{so so}", "value", json_copy(wish), "replaces",
                                               exact_text(&key, configured))) != 0)
            return fail(failure, "out of memory");
    }
    return true;
}

bool live_settings_change(struct live_settings *live, json_t *wishes, const char *who,
                          struct failure *failure)
{
    live_settings_lock(live);
    json_t *overrides = json_copy(live->overrides);
    bool changed = note_wishes(live->configured, wishes, overrides, failure) &&
                   put_in_force(live, live->configured, overrides, who, failure);
    json_decref(overrides);
    live_settings_unlock(live);
    return changed;
}

/* An origin that has moved keeps its old settings too: new credentials are for the new address. */
static bool is_same_origin(const char *name, const struct settings *a, const struct settings *b)
{
    struct setting_key key = {.setting = setting_find("address", true, NULL)};
    snprintf(key.origin, sizeof key.origin, "%s", name);
    const char *in_a = setting_key_value(&key, a), *in_b = setting_key_value(&key, b);
    return in_a && in_b && strcmp(in_a, in_b) == 0;
}

static void take_reloadable(struct settings *settings, const struct settings *fresh)
{
    for (struct setting_key key = {0}; setting_key_next(&key, settings);) {
        void *value = setting_key_value(&key, settings);
        const void *wanted = setting_key_value(&key, fresh);
        if (!wanted || setting_equal(key.setting, value, wanted))
            continue;
        if (key.setting->change == CHANGE_RESTART)
            log_warning("%s changes only with a restart", setting_key_name(&key).text);
        else if (!key.origin[0] || is_same_origin(key.origin, settings, fresh))
            memcpy(value, wanted, key.setting->size);
    }
    bool same_origins = settings->origin_count == fresh->origin_count;
    for (size_t i = 0; i < fresh->origin_count; i++)
        same_origins &= is_same_origin(fresh->origins[i].name, settings, fresh);
    if (!same_origins)
        log_warning("origins are added, moved and removed only with a restart");
}

static bool reload(struct live_settings *live, const struct settings *fresh, const char *who,
                   struct failure *failure)
{
    struct settings *configured = malloc(sizeof *configured);
    if (!configured)
        return fail(failure, "out of memory");
    *configured = *live->configured;
    take_reloadable(configured, fresh);
    json_t *overrides = still_standing(live->overrides, configured);
    bool reloaded = put_in_force(live, configured, overrides, who, failure);
    if (reloaded)
        *live->configured = *configured;
    json_decref(overrides);
    free(configured);
    return reloaded;
}

bool live_settings_reload(struct live_settings *live, const char *who, struct failure *failure)
{
    live_settings_lock(live);
    struct config config = {0};
    struct settings *fresh =
        config_reread(&live->config, &config, failure) ? resolve(&config, false, failure) : NULL;
    bool reloaded = fresh && reload(live, fresh, who, failure);
    if (reloaded) {
        changes_record(live->changes, who, "reload", "%s",
                       config.file ? config.file : "there is no config file");
        config_free(&live->config);
        live->config = config;
    } else {
        config_free(&config);
    }
    free(fresh);
    live_settings_unlock(live);
    return reloaded;
}
