#include "cli/ctl_actions.h"

#include "base/clock.h"
#include "base/small_file.h"
#include "base/units.h"
#include "cli/ctl_nodes.h"
#include "http/target.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define API "/api/v1/"

enum { LIST_BYTES_MAX = 24 << 20, BAR_WIDTH = 24, SURVEY_SECONDS_MAX = 600 };

bool ctl_show(const struct ctl *ctl, json_t *reply)
{
    if (!reply)
        return false;
    if (ctl->replies)
        json_object_set(ctl->replies, ctl->node, reply);
    else
        (ctl->json ? ctl_print_json : ctl->action->print)(reply);
    json_decref(reply);
    return true;
}

/* The action's route, with the parameters that its flags and its operand give. */
static bool call(struct ctl *ctl, const char *method, const char *operand_name)
{
    struct text route = {0};
    text_append_string(&route, ctl->action->route);
    client_add_parameter(&route, operand_name, operand_name && ctl->count ? *ctl->operands : NULL);
    client_add_parameter(&route, "search", ctl->search);
    client_add_parameter(&route, "state", ctl->state);
    client_add_parameter(&route, "sort", ctl->sort);
    client_add_parameter(&route, "order", ctl->order);
    client_add_parameter(&route, "offset", ctl->offset);
    client_add_parameter(&route, "limit", ctl->limit);
    client_add_parameter(&route, "since", ctl->since);
    client_add_parameter(&route, "format", ctl->csv ? "csv" : NULL);
    bool called = route.failed ? fail(&ctl->client.failure, "out of memory")
                               : client_call(&ctl->client, method, route.data, NULL);
    text_free(&route);
    return called;
}

static json_t *ask(struct ctl *ctl, const char *method, const char *operand_name)
{
    return call(ctl, method, operand_name) ? client_reply(&ctl->client) : NULL;
}

json_t *ctl_ask(struct ctl *ctl, const char *method, const char *route, const json_t *body)
{
    return client_call(&ctl->client, method, route, body) ? client_reply(&ctl->client) : NULL;
}

static bool get(struct ctl *ctl)
{
    return ctl_show(ctl, ask(ctl, "GET", NULL));
}

static bool copy_out(struct ctl *ctl)
{
    if (!call(ctl, "GET", "path"))
        return false;
    fwrite(text_string(&ctl->client.reply), 1, ctl->client.reply.length, stdout);
    return true;
}

static bool get_objects(struct ctl *ctl)
{
    if (ctl->csv && ctl->json)
        return ctl_misuse(ctl, "give --csv or --json, not both");
    return ctl->csv ? copy_out(ctl) : get(ctl);
}

static bool get_title(struct ctl *ctl)
{
    json_t *reply = ask(ctl, "GET", "path");
    if (!json_object_get(reply, "total") || json_count_at(reply, "total"))
        return ctl_show(ctl, reply);
    json_decref(reply);
    return fail(&ctl->client.failure, "no title is at %s", *ctl->operands);
}

static bool get_poster(struct ctl *ctl)
{
    if (isatty(STDOUT_FILENO))
        return ctl_misuse(ctl, "a poster is a JPEG: send it to a file with >");
    return copy_out(ctl) &&
           (ctl->client.reply.length ||
            fail(&ctl->client.failure, "no picture can be made from what is held of it"));
}

/* The server waits a little for each answer, so this loop does not spin. */
static bool get_survey(struct ctl *ctl)
{
    double deadline = clock_now() + SURVEY_SECONDS_MAX;
    for (json_t *reply; (reply = ask(ctl, "GET", NULL));) {
        if (!json_is_true(json_object_get(reply, "computing")))
            return ctl_show(ctl, reply);
        json_decref(reply);
        if (clock_now() > deadline)
            return fail(&ctl->client.failure, "no result after %d s", SURVEY_SECONDS_MAX);
    }
    return false;
}

static bool get_jobs(struct ctl *ctl)
{
    return ctl_show(ctl, ask(ctl, "GET", "batch"));
}

static bool cancel(struct ctl *ctl)
{
    return ctl_show(ctl, ask(ctl, "DELETE", "batch"));
}

/* Shows the wished-for settings as they now are. */
static bool show_changed(struct ctl *ctl, const json_t *wishes)
{
    json_t *details = client_call(&ctl->client, "GET", API "settings/details", NULL)
                          ? client_reply(&ctl->client)
                          : NULL;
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

static bool set(struct ctl *ctl)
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

static bool unset(struct ctl *ctl)
{
    json_t *wishes = json_object();
    for (int i = 0; i < ctl->count; i++)
        add_wish(wishes, ctl->operands[i], json_null());
    return change(ctl, wishes);
}

/* Escaped, since a file's name need not be UTF-8 and JSON must be. */
static json_t *path_of(const char *typed)
{
    struct text escaped = {0};
    target_escape(typed, &escaped);
    json_t *path = json_string(text_string(&escaped));
    text_free(&escaped);
    return path;
}

/* Without the blanks around it, nor the quotes that a spreadsheet adds. */
static char *bare_line(char *line)
{
    line += strspn(line, " \t");
    char *end = line + strlen(line);
    while (end > line && strchr(" \t", end[-1]))
        end--;
    bool quoted = end - line >= 2 && line[0] == '"' && end[-1] == '"';
    end[-quoted] = '\0';
    return line + quoted;
}

static bool read_list(struct ctl *ctl, json_t *paths)
{
    struct failure *failure = &ctl->client.failure;
    char *text = small_file_read_text(ctl->from, LIST_BYTES_MAX, failure), *rest = text;
    bool valid = text;
    for (size_t number = 1; valid && rest; number++) {
        const char *line = bare_line(strsep(&rest, "\n"));
        if (!*line || *line == '#')
            continue;
        valid =
            target_check_title(line, failure) ||
            ctl_misuse(ctl, "%s, line %zu: '%.200s': %s", ctl->from, number, line, failure->text);
        json_array_append_new(paths, path_of(line));
    }
    free(text);
    return valid;
}

static bool add_listed(struct ctl *ctl, json_t *paths)
{
    if (ctl->from && !ctl->listed) {
        json_t *listed = json_array();
        if (read_list(ctl, listed))
            ctl->listed = json_incref(listed);
        json_decref(listed);
    }
    return !ctl->from || (ctl->listed && json_array_extend(paths, ctl->listed) == 0);
}

json_t *ctl_post_paths(struct ctl *ctl, const char *route, json_t *body)
{
    json_t *paths = json_array(), *reply = NULL;
    for (int i = 0; i < ctl->count; i++)
        json_array_append_new(paths, path_of(ctl->operands[i]));
    json_object_set(body, "paths", paths);
    if (add_listed(ctl, paths)) {
        size_t given = json_array_size(paths);
        if (ctl_keep_own_paths(ctl, paths))
            reply = given && !json_array_size(paths) ? json_object()
                                                     : ctl_ask(ctl, "POST", route, body);
    }
    json_decref(paths);
    json_decref(body);
    return reply;
}

static bool purge(struct ctl *ctl)
{
    return ctl_show(ctl, ctl_post_paths(ctl, ctl->action->route,
                                        json_pack("{so*}", "prefix",
                                                  ctl->prefix ? path_of(ctl->prefix) : NULL)));
}

static bool invalidate(struct ctl *ctl)
{
    return ctl_show(ctl, ctl_post_paths(ctl, ctl->action->route, json_object()));
}

/* A terminal gets a bar; a log gets a line for each tenth. */
static void show_progress(const json_t *batch, int *tenths_shown)
{
    double progress = fmin(fmax(json_number_at(batch, "progress"), 0), 1);
    bool terminal = isatty(STDERR_FILENO);
    if (!terminal && (int)(progress * 10) == *tenths_shown)
        return;
    *tenths_shown = (int)(progress * 10);
    char bar[BAR_WIDTH + 1] = {0};
    memset(bar, '#', (size_t)(progress * BAR_WIDTH));
    fprintf(stderr, "[%-*s] %3.0f%%  %" PRIu64 " of %" PRIu64 " titles, %s%s%s", BAR_WIDTH, bar,
            floor(progress * 100), json_count_at(batch, "done"), json_count_at(batch, "total"),
            units_size(json_count_at(batch, "bytes_done")).text,
            strcmp(json_text_at(batch, "state"), "waiting") == 0 ? ", waiting for its hours" : "",
            terminal ? "\033[K\r" : "\n");
}

/* Takes over `batch`, and returns it as it ended, or NULL. */
static json_t *await(struct client *client, json_t *batch)
{
    char route[64];
    snprintf(route, sizeof route, API "jobs?batch=%" PRIu64, json_count_at(batch, "id"));
    int tenths_shown = -1;
    for (int round = 1; batch; round++) {
        show_progress(batch, &tenths_shown);
        if (strcmp(json_text_at(batch, "state"), "ended") == 0)
            break;
        clock_sleep(fmin(0.01 * round, 0.25));
        json_decref(batch);
        json_t *reply = client_call(client, "GET", route, NULL) ? client_reply(client) : NULL;
        batch = json_incref(json_array_get(json_object_get(reply, "batches"), 0));
        json_decref(reply);
    }
    if (isatty(STDERR_FILENO))
        fputc('\n', stderr);
    return batch;
}

static bool stage(struct ctl *ctl)
{
    if (ctl->balancer && ctl->folder)
        return ctl_misuse(ctl, "--balancer needs the paths, not a --folder");
    json_t *batch = ctl_post_paths(ctl, ctl->action->route,
                                   json_pack("{so* so* so*}", "folder",
                                             ctl->folder ? path_of(ctl->folder) : NULL, "hours",
                                             ctl->hours ? json_text(ctl->hours) : NULL, "rendition",
                                             ctl->rendition ? json_text(ctl->rendition) : NULL));
    if (batch && !json_object_size(batch) && !ctl->json) {
        json_decref(batch);
        ctl_print_line("None of them belongs here.");
        return true;
    }
    if (!json_object_size(batch) || !ctl->wait)
        return ctl_show(ctl, batch);
    batch = await(&ctl->client, batch);
    uint64_t total = json_count_at(batch, "total"), done = json_count_at(batch, "done");
    return ctl_show(ctl, batch) &&
           (done == total || fail(&ctl->client.failure, "%" PRIu64 " of %" PRIu64 " not staged",
                                  total - done, total));
}

static bool get_profile(struct ctl *ctl)
{
    return ctl_show(ctl, ask(ctl, "GET", "path"));
}

// clang-format off
const struct ctl_action ctl_actions[] = {
    {"status", "", "the cutoff, the disk, the traffic and any fault",
     0, 0, " json ", get, API "status", ctl_print_status},
    {"set", "KEY=VALUE...", "change settings, all or none: cutoff=3Mbit films.link=20Mbit",
     1, OPERANDS_ANY, " json ", set, API "settings", NULL},
    {"unset", "KEY...", "give settings their configured values again",
     1, OPERANDS_ANY, " json ", unset, API "settings", NULL},
    {"settings", "", "every setting, and where its value came from",
     0, 0, " json ", get, API "settings/details", ctl_print_settings},
    {"stage", "[PATH...]", "fetch what these titles need, in the background",
     0, OPERANDS_ANY, " json from folder hours rendition balancer wait ", stage, API "stage",
     ctl_print_batch},
    {"jobs", "[BATCH]", "how staging is going",
     0, 1, " json ", get_jobs, API "jobs", ctl_print_jobs},
    {"cancel", "BATCH", "drop the titles of a batch that have not begun",
     1, 1, " json ", cancel, API "jobs", ctl_print_batch},
    {"purge", "[PATH...]", "remove titles from the cache",
     0, OPERANDS_ANY, " json from prefix ", purge, API "purge", ctl_print_purged},
    {"objects", "", "list the titles",
     0, 0, " json csv search state sort order offset limit ", get_objects, API "objects",
     ctl_print_objects},
    {"show", "PATH", "one title's state and plan",
     1, 1, " json ", get_title, API "objects", ctl_print_title},
    {"profile", "PATH", "one title's bit rate over time, and what is held of it",
     1, 1, " json ", get_profile, API "profile", ctl_print_profile},
    {"poster", "PATH", "write a picture from a title's held bytes, as JPEG",
     1, 1, "", get_poster, API "poster", NULL},
    {"streams", "", "who is playing what, and how far ahead each is",
     0, 0, " json ", get, API "streams", ctl_print_streams},
    {"history", "", "traffic in each second of the last ten minutes",
     0, 0, " json since ", get, API "history", ctl_print_history},
    {"curve", "", "the disk that the known titles need at each cutoff",
     0, 0, " json ", get_survey, API "curve", ctl_print_curve},
    {"advice", "", "the settings under which the latest plays would have stalled least",
     0, 0, " json ", get_survey, API "advice", ctl_print_advice},
    {"changes", "", "what admins have done",
     0, 0, " json ", get, API "changes", ctl_print_changes},
    {"reserve", "[PATH...]", "book space for a period, and have these titles ready in it",
     0, OPERANDS_ANY, " json from size begin end for whole owner wait ", ctl_reserve,
     API "reservations", ctl_print_reservation},
    {"reservations", "", "list them",
     0, 0, " json ", get, API "reservations", ctl_print_reservations},
    {"reservation", "ID", "one reservation, and the state of each of its titles",
     1, 1, " json wait ", ctl_get_subject, API "reservations/{id}", ctl_print_reservation},
    {"reservation-log", "ID", "requests for its titles, and failed fetches",
     1, 1, " json ", ctl_get_subject, API "reservations/{id}/log", ctl_print_reservation_log},
    {"update", "ID [PATH...]", "add titles to it, or fetch them or all again if they have changed",
     1, OPERANDS_ANY, " json from wait ", ctl_post_subject, API "reservations/{id}/update",
     ctl_print_reservation},
    {"release", "ID [PATH...]", "make these titles, or all, ordinary; the quota stays",
     1, OPERANDS_ANY, " json from ", ctl_post_subject, API "reservations/{id}/release",
     ctl_print_reservation},
    {"unreserve", "ID [PATH...]", "remove these titles from the cache and the quota, or cancel it all",
     1, OPERANDS_ANY, " json ", ctl_delete_subject, API "reservations/{id}", ctl_print_reservation},
    {"owners", "", "who has a token for reservations of their own",
     0, 0, " json ", get, API "owners", ctl_print_owners},
    {"add-owner", "NAME", "print a new token for an owner, in place of any earlier one",
     1, 1, " json ", ctl_add_owner, API "owners", ctl_print_token},
    {"remove-owner", "NAME", "end an owner's token",
     1, 1, " json ", ctl_delete_subject, API "owners/{name}", ctl_print_owners},
    {"profiles", "", "the lists of titles that are reserved on arrival",
     0, 0, " json ", get, API "profiles", ctl_print_profiles},
    {"add-profile", "NAME [PATH...]", "make or replace one",
     1, OPERANDS_ANY, " json from size for whole ", ctl_define_profile, API "profiles",
     ctl_print_profiles},
    {"remove-profile", "NAME", "remove one",
     1, 1, " json ", ctl_delete_subject, API "profiles/{name}", ctl_print_profiles},
    {"arrive", "NAME", "reserve a profile's titles from now",
     1, 1, " json wait ", ctl_post_subject, API "profiles/{name}/arrive", ctl_print_reservation},
    {"classes", "", "each service class's goal, share and weight",
     0, 0, " json ", get, API "classes", ctl_print_classes},
    {"sizing", "", "the size that tuning has chosen, and the hit ratio that it gets",
     0, 0, " json ", get, API "sizing", ctl_print_sizing},
    {"consistency", "", "how titles are kept current, and whether the channel is up",
     0, 0, " json ", get, API "consistency", ctl_print_consistency},
    {"invalidate", "[PATH...]", "as the publisher: these have changed, and nothing else has",
     0, OPERANDS_ANY, " json from ", invalidate, API "invalidate", ctl_print_invalidated},
    {"metrics", "", "the metrics, in Prometheus' format",
     0, 0, "", copy_out, "/metrics", NULL},
    {0},
};
// clang-format on
