/* Staging and purging. A request with one bad path does nothing at all. */
#include "web/api.h"

#include "base/hours.h"
#include "http/target.h"

#include <errno.h>
#include <fts.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

enum { CHOICE_MAX = 200 };

/* The target within `path`, or NULL if it is none or no origin has it. */
static const char *check_path(struct call *call, const json_t *path, bool needs_origin)
{
    const char *text = json_string_value(path);
    const char *target = text ? target_check_title(text, &call->failure) : NULL;
    if (!text)
        failure_set(&call->failure, "a path must be a string");
    else if (!target)
        failure_set(&call->failure, "'%.200s': %s", text, call->failure.text);
    if (!target || !needs_origin)
        return target;
    struct text key = {0};
    target_escape(target, &key);
    bool has_origin = settings_origin_of(tuning_lock(call->console->tuning), text_string(&key));
    tuning_unlock(call->console->tuning);
    text_free(&key);
    if (!has_origin)
        failure_set(&call->failure, "no origin has a prefix of '%.200s'", target);
    return has_origin ? target : NULL;
}

static bool gather_paths(struct call *call, bool needs_origin, json_t *targets)
{
    const json_t *paths = json_object_get(call->body, "paths"), *path;
    if (paths && !json_is_array(paths))
        return fail(&call->failure, "paths: write it like [\"/a.mp4\"]");
    if (json_array_size(paths) > JOBS_MAX)
        return fail(&call->failure, "paths: there are more than %d", JOBS_MAX);
    size_t index;
    json_array_foreach (paths, index, path) {
        const char *target = check_path(call, path, needs_origin);
        if (!target)
            return false;
        if (json_array_append_new(targets, json_string(target)) != 0)
            return call_out_of_memory(call);
    }
    return true;
}

/* A file's name as a player would ask for it. */
static json_t *target_of(const char *folder, const char *name)
{
    struct text target = {0};
    text_append_string(&target, folder);
    for (const unsigned char *at = (const unsigned char *)name; *at; at++)
        text_printf(&target,
                    *at <= ' ' || *at > '~' || strchr("%?#\"<>\\`{}^|", *at) ? "%%%02X" : "%c",
                    *at);
    json_t *string = target.failed ? NULL : json_string(target.data);
    text_free(&target);
    return string;
}

static int by_name(const FTSENT **a, const FTSENT **b)
{
    return strcmp((*a)->fts_name, (*b)->fts_name);
}

/* Leaves out hidden files and folders, and follows no link below `directory`. */
static bool walk(char *directory, const char *folder, json_t *targets, struct failure *failure)
{
    FTS *tree = fts_open((char *[]){directory, NULL}, FTS_PHYSICAL | FTS_NOCHDIR, by_name);
    bool going = tree || fail(failure, "%s", strerror(errno));
    for (FTSENT *entry; going && (entry = fts_read(tree));) {
        if (entry->fts_level > 0 && entry->fts_name[0] == '.')
            fts_set(tree, entry, FTS_SKIP);
        else if (entry->fts_level == 0 && entry->fts_errno)
            going = fail(failure, "%s", strerror(entry->fts_errno));
        else if (entry->fts_info == FTS_F && json_array_size(targets) == JOBS_MAX)
            going = fail(failure, "it has more than %d files", JOBS_MAX);
        else if (entry->fts_info == FTS_F)
            json_array_append_new(targets, target_of(folder, entry->fts_path + strlen(directory)));
    }
    if (tree)
        fts_close(tree);
    return going;
}

/* Where a folder origin keeps `folder`, with a final slash; not through a link that leaves it. */
static bool locate(const struct origin_settings *origin, const char *folder, struct text *directory,
                   struct failure *failure)
{
    if (!origin || strstr(origin->address, "://"))
        return fail(failure, "only a folder origin can be listed; give the paths instead");
    text_printf(directory, "%s/", origin->address);
    if (!target_decode_path(folder + strlen(origin->prefix) - 1, directory))
        return fail(failure, "it has a malformed %% escape");
    char *root = realpath(origin->address, NULL), *real = realpath(text_string(directory), NULL);
    text_clear(directory);
    text_printf(directory, "%s/", real ? real : "");
    bool inside = root && real && starts_with(real, root) &&
                  (strcmp(root, "/") == 0 || strchr("/", real[strlen(root)]));
    free(root);
    free(real);
    return (inside && !directory->failed) || fail(failure, "the origin has no such folder");
}

static bool gather_folder(struct call *call, json_t *targets)
{
    const json_t *given = json_object_get(call->body, "folder");
    const char *target = given ? check_path(call, given, false) : NULL;
    if (!target)
        return !given;
    struct text folder = {0}, directory = {0};
    target_escape(target, &folder);
    text_append_string(&folder, target[strlen(target) - 1] == '/' ? "" : "/");

    struct origin_settings origin;
    const struct origin_settings *found =
        settings_origin_of(tuning_lock(call->console->tuning), text_string(&folder));
    if (found)
        origin = *found;
    tuning_unlock(call->console->tuning);
    bool gathered = (locate(found ? &origin : NULL, folder.data, &directory, &call->failure) &&
                     walk(directory.data, folder.data, targets, &call->failure)) ||
                    fail(&call->failure, "folder %s: %s", target, call->failure.text);
    text_free(&folder);
    text_free(&directory);
    return gathered;
}

/* The hub takes a choice of rendition after a path's '#'. */
static bool add_rendition(struct call *call, json_t *targets)
{
    const json_t *given = json_object_get(call->body, "rendition"), *target;
    const char *choice = json_string_value(given);
    if (!given)
        return true;
    if (!choice || !*choice || strlen(choice) > CHOICE_MAX)
        return fail(&call->failure,
                    "rendition: give best, worst, all, a height such as 720p, or a name");
    if (json_object_get(call->body, "folder"))
        return fail(&call->failure, "rendition: it is for paths of playlists, not for a folder");
    size_t index;
    json_array_foreach (targets, index, target) {
        const char *path = json_string_value(target);
        json_t *chosen = json_sprintf("%.*s#%s", (int)strcspn(path, "#"), path, choice);
        if (json_array_set_new(targets, index, chosen) != 0)
            return call_out_of_memory(call);
        if (!check_path(call, chosen, false))
            return false;
    }
    return true;
}

static bool reply_batch(struct call *call, uint64_t id)
{
    json_t *batches = stager_report(call->console->stager, id);
    json_t *batch = json_incref(json_array_get(batches, 0));
    json_decref(batches);
    return call_reply(call, batch);
}

/* Names the first path, without a query that may sign it, and counts the rest. */
static void record(struct call *call, const char *action, const json_t *targets, const char *note)
{
    const char *first = json_string_value(json_array_get(targets, 0));
    char rest[32] = "";
    if (json_array_size(targets) > 1)
        snprintf(rest, sizeof rest, " and %zu more", json_array_size(targets) - 1);
    changes_record(call->console->changes, call->client, action, "%.*s%s%s",
                   (int)min_u64(strcspn(first, "?"), 512), first, rest, note);
}

static bool stage(struct call *call, const json_t *targets)
{
    const json_t *given = json_object_get(call->body, "hours");
    const char *text = json_text_at(call->body, "hours");
    struct hours hours;
    if (given && (!json_is_string(given) || strlen(text) >= SETTINGS_NAME_MAX))
        return fail(&call->failure, "hours: write it like \"01:00-06:30\"");
    if (!hours_parse(text, &hours, &call->failure))
        return fail(&call->failure, "hours: %s", call->failure.text);
    if (json_array_size(targets) == 0)
        return fail(&call->failure,
                    "there is nothing to stage: give paths, or a folder with files");

    uint64_t id = stager_add(call->console->stager, targets, text, &call->failure);
    if (!id)
        return call_refuse(call, MHD_HTTP_SERVICE_UNAVAILABLE, "%s", call->failure.text);
    char note[2 * SETTINGS_NAME_MAX];
    snprintf(note, sizeof note, ", as batch %" PRIu64 "%s%s", id, *text ? ", hours " : "", text);
    record(call, "stage", targets, note);
    call->status = MHD_HTTP_ACCEPTED;
    return reply_batch(call, id);
}

bool api_stage(struct call *call)
{
    static const char *const members[] = {"paths", "folder", "hours", "rendition", NULL};
    json_t *targets = json_array();
    bool succeeded = call_check_members(call, members) && gather_paths(call, true, targets) &&
                     add_rendition(call, targets) && gather_folder(call, targets) &&
                     stage(call, targets);
    json_decref(targets);
    return succeeded;
}

static bool no_such_batch(struct call *call, uint64_t id)
{
    return call_refuse(call, MHD_HTTP_NOT_FOUND, "there is no batch %" PRIu64, id);
}

bool api_jobs(struct call *call)
{
    uint64_t id = 0;
    if (!call_count(call, "batch", UINT64_MAX, &id))
        return false;
    json_t *batches = stager_report(call->console->stager, id);
    if (!id || json_array_size(batches))
        return call_reply(call, json_pack("{so}", "batches", batches));
    json_decref(batches);
    return no_such_batch(call, id);
}

bool api_jobs_cancel(struct call *call)
{
    uint64_t id = 0;
    if (!call_count(call, "batch", UINT64_MAX, &id))
        return false;
    if (!id)
        return fail(&call->failure, "batch: name the one to cancel");
    if (!stager_cancel(call->console->stager, id))
        return no_such_batch(call, id);
    changes_record(call->console->changes, call->client, "cancel", "batch %" PRIu64, id);
    return reply_batch(call, id);
}

static bool purge(struct call *call, json_t *targets)
{
    const json_t *prefix = json_object_get(call->body, "prefix"), *target;
    if (!prefix == !json_array_size(targets))
        return fail(&call->failure, "give either paths or a prefix to purge");
    if (prefix) {
        const char *start = check_path(call, prefix, false);
        if (!start)
            return false;
        if (json_array_append_new(targets, json_string(start)) != 0)
            return call_out_of_memory(call);
    }
    uint64_t purged = 0;
    size_t index;
    json_array_foreach (targets, index, target)
        purged += control_purge(call->console->hub, json_string_value(target), prefix);

    char note[SETTINGS_NAME_MAX];
    snprintf(note, sizeof note, "%s (%" PRIu64 " removed)", prefix ? "*" : "", purged);
    record(call, "purge", targets, note);
    return call_reply(call, json_pack("{so}", "purged", json_count(purged)));
}

bool api_purge(struct call *call)
{
    static const char *const members[] = {"paths", "prefix", NULL};
    json_t *targets = json_array();
    bool succeeded = call_check_members(call, members) && gather_paths(call, false, targets) &&
                     purge(call, targets);
    json_decref(targets);
    return succeeded;
}
