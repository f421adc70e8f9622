/* Staging, and its batches. A request with one bad path does nothing at all. */
#include "web/admin/handlers.h"

#include "base/hours.h"
#include "http/target.h"
#include "web/admin/origin_folder.h"

#include <inttypes.h>
#include <string.h>

enum { CHOICE_MAX = 200 };

static bool have_origins(struct call *call, const json_t *targets)
{
    struct text key = {0};
    bool all = true;
    for (size_t i = 0; all && i < json_array_size(targets); i++) {
        text_clear(&key);
        all = call_find_key(call, json_string_value(json_array_get(targets, i)), &key);
    }
    text_free(&key);
    return all;
}

static bool add_folder(struct call *call, json_t *targets)
{
    const json_t *given = json_object_get(call->body, "folder");
    const char *target = given ? call_check_path(call, given) : NULL;
    if (!target)
        return !given;
    struct text folder = {0};
    target_escape(target, &folder);
    text_append_string(&folder, target[strlen(target) - 1] == '/' ? "" : "/");

    struct origin_settings origin;
    const struct origin_settings *found =
        settings_origin_of(live_settings_lock(call->console->live), text_string(&folder));
    if (found)
        origin = *found;
    live_settings_unlock(call->console->live);
    bool added = origin_folder_list(found ? &origin : NULL, folder.data, targets, &call->failure) ||
                 fail(&call->failure, "folder %s: %s", target, call->failure.text);
    text_free(&folder);
    return added;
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
        if (!call_check_path(call, chosen))
            return false;
    }
    return true;
}

static bool reply_batch(struct call *call, uint64_t id)
{
    json_t *batches = stage_queue_report(call->console->stage_queue, id);
    json_t *batch = json_incref(json_array_get(batches, 0));
    json_decref(batches);
    return call_reply(call, batch);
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

    uint64_t id = stage_queue_add(call->console->stage_queue, targets, text, &call->failure);
    if (!id)
        return call_refuse(call, MHD_HTTP_SERVICE_UNAVAILABLE, "%s", call->failure.text);
    char note[2 * SETTINGS_NAME_MAX];
    snprintf(note, sizeof note, ", as batch %" PRIu64 "%s%s", id, *text ? ", hours " : "", text);
    call_record_paths(call, "stage", targets, note);
    call->status = MHD_HTTP_ACCEPTED;
    return reply_batch(call, id);
}

bool api_stage(struct call *call)
{
    static const char *const members[] = {"paths", "folder", "hours", "rendition", NULL};
    if (!call_check_members(call, members))
        return false;
    json_t *targets = call_check_paths(call, json_object_get(call->body, "paths"), JOBS_MAX);
    bool succeeded = targets && have_origins(call, targets) && add_rendition(call, targets) &&
                     add_folder(call, targets) && stage(call, targets);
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
    json_t *batches = stage_queue_report(call->console->stage_queue, id);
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
    if (!stage_queue_cancel(call->console->stage_queue, id))
        return no_such_batch(call, id);
    call_record(call, "cancel", "batch %" PRIu64, id);
    return reply_batch(call, id);
}
