#include "web/tuning.h"

#include "base/log.h"

#include <errno.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

struct tuning {
    pthread_mutex_t mutex;
    struct config config;
    struct settings *configured, *running;
    json_t *live; /* {"cutoff": {"value": "3Mbit", "replaces": "4000000"}} */
    char live_path[2 * SETTINGS_PATH_MAX];
    bool unsaved;
    struct failure fault;
    struct hub *hub;
    struct changes *changes;
};

static bool check_folder(const char *address, struct failure *failure)
{
    struct stat status;
    int error = stat(address, &status) != 0 ? errno : S_ISDIR(status.st_mode) ? 0 : ENOTDIR;
    /* It may be a URL that lacks its scheme, and hold a password. */
    const char *at = strrchr(address, '@');
    return !error || fail(failure, "'%s%s' is neither an http(s):// URL nor a folder: %s",
                          at ? "..." : "", at ? at : address, strerror(error));
}

/* What the table cannot check, since it depends on the disk. */
static bool check_files(const struct settings *settings, bool at_start, struct failure *failure)
{
    for (size_t i = 0; i < settings->origin_count; i++) {
        const struct origin_settings *origin = &settings->origins[i];
        if (at_start && !strstr(origin->address, "://") && !check_folder(origin->address, failure))
            return fail(failure, "origin %s: %s", origin->name, failure->text);
        if (origin->ca_file[0] && access(origin->ca_file, R_OK) != 0)
            return fail(failure, "ca-file: cannot read %s: %s", origin->ca_file, strerror(errno));
    }
    return true;
}

static bool check_policy(const struct settings *settings, struct failure *failure)
{
    return cache_check_policy(settings->policy, settings->policy_options, failure) ||
           fail(failure, "policy: %s", failure->text);
}

static bool check_classes(const struct settings *settings, struct failure *failure)
{
    struct classes classes;
    if (!classes_parse(settings->classes, &classes, failure))
        return fail(failure, "class: %s", failure->text);
    return !classes.count || settings->class_control == CONTROL_NONE ||
           cache_check_weighing(settings->policy, failure);
}

/* A report knows titles by their paths, so those must be the same in both servers. */
static bool check_parent(const struct settings *settings, struct failure *failure)
{
    const char *authority = strstr(settings->origins->address, "://");
    const char *path = authority ? strchr(authority + 3, '/') : NULL;
    if (settings->origin_count != 1 || !authority || (path && path[1]) ||
        strcmp(settings->origins->prefix, "/") != 0)
        return fail(failure, "parent: the only origin must be its port for players, with no path");
    if (settings->consistency != CONSISTENCY_PUSH || !settings->parent_token_file[0])
        return fail(failure, "parent: it needs consistency push, and a parent-token-file");
    return settings->report_interval < settings->push_timeout ||
           fail(failure, "report-interval: it must be shorter than push-timeout");
}

/* What the table cannot check, since it takes several settings. */
static bool check_together(const struct settings *settings, struct failure *failure)
{
    if (settings->reserve_max > settings->cache_size)
        return fail(failure, "reserve-max: it is above cache-size");
    if (settings->min_cache_size > settings->cache_size)
        return fail(failure, "min-cache-size: it is above cache-size");
    return check_policy(settings, failure) && check_classes(settings, failure) &&
           (!settings->parent[0] || check_parent(settings, failure));
}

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
static struct settings *combine(const struct settings *configured, json_t *live,
                                struct failure *failure)
{
    struct settings *settings = malloc(sizeof *settings);
    bool valid = (settings && live) || fail(failure, "out of memory");
    if (valid)
        *settings = *configured;
    const char *name;
    json_t *change;
    json_object_foreach (live, name, change) {
        struct setting_key key;
        if (!(valid = valid && find_live_key(name, settings, &key, failure)))
            break;
        void *value = memset(setting_key_value(&key, settings), 0, key.setting->size);
        valid = setting_parse(key.setting, json_text_at(change, "value"), value, failure) ||
                fail(failure, "%s: %s", name, failure->text);
    }
    if (valid && check_together(settings, failure))
        return settings;
    free(settings);
    return NULL;
}

/* Those of the live changes whose configured value is still the one that they replaced. */
static json_t *still_standing(json_t *live, const struct settings *configured)
{
    json_t *standing = json_object(), *change;
    const char *name;
    json_object_foreach (live, name, change) {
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

static void save(struct tuning *tuning)
{
    tuning->unsaved = !json_store(tuning->live_path, "changes", tuning->live, &tuning->fault);
    if (tuning->unsaved)
        log_warning("live changes will not outlast a restart: %s", tuning->fault.text);
}

static bool restore(struct tuning *tuning, struct failure *failure)
{
    snprintf(tuning->live_path, sizeof tuning->live_path, "%s/live-settings.json",
             tuning->configured->cache_dir);
    json_t *saved = json_load_stored(tuning->live_path, "changes");
    tuning->live = still_standing(saved, tuning->configured);
    tuning->running = combine(tuning->configured, tuning->live, failure);
    if (!tuning->running) {
        log_warning("%s is ignored: %s", tuning->live_path, failure->text);
        json_object_clear(tuning->live);
        tuning->running = combine(tuning->configured, tuning->live, failure);
    }
    tuning->unsaved = json_object_size(saved) != json_object_size(tuning->live);
    json_decref(saved);
    return tuning->running;
}

static struct settings *resolve(const struct config *config, bool at_start, struct failure *failure)
{
    struct settings *settings = config_resolve(config, failure);
    if (settings && check_files(settings, at_start, failure) && check_together(settings, failure))
        return settings;
    free(settings);
    return NULL;
}

bool tuning_check(const struct config *config, struct failure *failure)
{
    struct settings *settings = resolve(config, true, failure);
    bool valid = settings;
    free(settings);
    return valid;
}

struct tuning *tuning_open(struct config *config, struct failure *failure)
{
    struct tuning *tuning = calloc(1, sizeof *tuning);
    if (!tuning) {
        config_free(config);
        failure_set(failure, "out of memory");
        return NULL;
    }
    pthread_mutex_init(&tuning->mutex, NULL);
    tuning->config = *config;
    *config = (struct config){0};
    tuning->configured = resolve(&tuning->config, true, failure);
    if (tuning->configured && restore(tuning, failure)) {
        log_set_level(tuning->running->log_level);
        return tuning;
    }
    tuning_close(tuning);
    return NULL;
}

void tuning_attach(struct tuning *tuning, struct hub *hub, struct changes *changes)
{
    tuning->hub = hub;
    tuning->changes = changes;
    if (tuning->unsaved)
        save(tuning);
    const char *name;
    json_t *change;
    json_object_foreach (tuning->live, name, change)
        log_info("%s is %s, from a live change", name, json_text_at(change, "value"));
}

void tuning_close(struct tuning *tuning)
{
    if (!tuning)
        return;
    config_free(&tuning->config);
    json_decref(tuning->live);
    free(tuning->configured);
    free(tuning->running);
    free(tuning);
}

const struct settings *tuning_lock(struct tuning *tuning)
{
    pthread_mutex_lock(&tuning->mutex);
    return tuning->running;
}

void tuning_unlock(struct tuning *tuning)
{
    pthread_mutex_unlock(&tuning->mutex);
}

enum config_source tuning_source(const struct tuning *tuning, const struct setting_key *key)
{
    if (json_object_get(tuning->live, setting_key_name(key).text))
        return SOURCE_LIVE;
    return config_source_of(&tuning->config, key);
}

const char *tuning_fault(const struct tuning *tuning)
{
    return tuning->unsaved ? tuning->fault.text : "";
}

static void record_differences(struct tuning *tuning, const struct settings *next, const char *who)
{
    for (struct setting_key key = {0}; setting_key_next(&key, next);) {
        const void *before = setting_key_value(&key, tuning->running);
        const void *after = setting_key_value(&key, next);
        if (setting_equal(key.setting, before, after))
            continue;
        struct text step = {0};
        setting_describe(key.setting, before, &step);
        text_append_string(&step, " to ");
        setting_describe(key.setting, after, &step);
        changes_record(tuning->changes, who, "set", "%s from %s", setting_key_name(&key).text,
                       text_string(&step));
        text_free(&step);
    }
}

static bool put_in_force(struct tuning *tuning, const struct settings *configured, json_t *live,
                         const char *who, struct failure *failure)
{
    struct settings *next = combine(configured, live, failure);
    if (!next || !control_apply(tuning->hub, next, failure)) {
        free(next);
        return false;
    }
    record_differences(tuning, next, who);
    log_set_level(next->log_level);
    *tuning->running = *next;
    free(next);

    bool must_save = tuning->unsaved || !json_equal(live, tuning->live);
    json_decref(tuning->live);
    tuning->live = json_incref(live);
    if (must_save)
        save(tuning);
    return true;
}

static bool note_wishes(const struct settings *configured, json_t *wishes, json_t *live,
                        struct failure *failure)
{
    const char *name;
    json_t *wish;
    json_object_foreach (wishes, name, wish) {
        struct setting_key key;
        if (!find_live_key(name, configured, &key, failure))
            return false;
        if (json_is_null(wish))
            json_object_del(live, setting_key_name(&key).text);
        else if (json_object_set_new(live, setting_key_name(&key).text,
                                     json_pack("{so so}", "value", json_copy(wish), "replaces",
                                               exact_text(&key, configured))) != 0)
            return fail(failure, "out of memory");
    }
    return true;
}

bool tuning_change(struct tuning *tuning, json_t *wishes, const char *who, struct failure *failure)
{
    tuning_lock(tuning);
    json_t *live = json_copy(tuning->live);
    bool changed = note_wishes(tuning->configured, wishes, live, failure) &&
                   put_in_force(tuning, tuning->configured, live, who, failure);
    json_decref(live);
    tuning_unlock(tuning);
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

static bool reload(struct tuning *tuning, const struct settings *fresh, const char *who,
                   struct failure *failure)
{
    struct settings *configured = malloc(sizeof *configured);
    if (!configured)
        return fail(failure, "out of memory");
    *configured = *tuning->configured;
    take_reloadable(configured, fresh);
    json_t *live = still_standing(tuning->live, configured);
    bool reloaded = put_in_force(tuning, configured, live, who, failure);
    if (reloaded)
        *tuning->configured = *configured;
    json_decref(live);
    free(configured);
    return reloaded;
}

bool tuning_reload(struct tuning *tuning, const char *who, struct failure *failure)
{
    tuning_lock(tuning);
    struct config config = {0};
    struct settings *fresh =
        config_reread(&tuning->config, &config, failure) ? resolve(&config, false, failure) : NULL;
    bool reloaded = fresh && reload(tuning, fresh, who, failure);
    if (reloaded) {
        changes_record(tuning->changes, who, "reload", "%s",
                       config.file ? config.file : "there is no config file");
        config_free(&tuning->config);
        tuning->config = config;
    } else {
        config_free(&config);
    }
    free(fresh);
    tuning_unlock(tuning);
    return reloaded;
}
