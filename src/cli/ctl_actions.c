/* The table of actions, and those that take a single request. */
#include "cli/ctl_actions.h"

#include "base/clock.h"

#include <unistd.h>

enum { REPORT_SECONDS_MAX = 600 };

static bool get(struct ctl *ctl)
{
    return ctl_show(ctl, ctl_ask_route(ctl, "GET", NULL));
}

static bool copy_out(struct ctl *ctl)
{
    if (!ctl_call_route(ctl, "GET", "path"))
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
    json_t *reply = ctl_ask_route(ctl, "GET", "path");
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
static bool get_slow_report(struct ctl *ctl)
{
    double deadline = clock_now() + REPORT_SECONDS_MAX;
    for (json_t *reply; (reply = ctl_ask_route(ctl, "GET", NULL));) {
        if (!json_is_true(json_object_get(reply, "computing")))
            return ctl_show(ctl, reply);
        json_decref(reply);
        if (clock_now() > deadline)
            return fail(&ctl->client.failure, "no result after %d s", REPORT_SECONDS_MAX);
    }
    return false;
}

static bool get_jobs(struct ctl *ctl)
{
    return ctl_show(ctl, ctl_ask_route(ctl, "GET", "batch"));
}

static bool cancel(struct ctl *ctl)
{
    return ctl_show(ctl, ctl_ask_route(ctl, "DELETE", "batch"));
}

static bool purge(struct ctl *ctl)
{
    return ctl_show(ctl,
                    ctl_post_paths(ctl, ctl->action->route,
                                   json_pack("{so*}", "prefix",
                                             ctl->prefix ? ctl_escape_path(ctl->prefix) : NULL)));
}

static bool invalidate(struct ctl *ctl)
{
    return ctl_show(ctl, ctl_post_paths(ctl, ctl->action->route, json_object()));
}

static bool get_bitrate(struct ctl *ctl)
{
    return ctl_show(ctl, ctl_ask_route(ctl, "GET", "path"));
}

// clang-format off
const struct ctl_action ctl_actions[] = {
    {"status", "", "the cutoff, the disk, the traffic and any fault",
     0, 0, " json ", get, API "status", ctl_print_status},
    {"set", "KEY=VALUE...", "change settings, all or none: cutoff=3Mbit films.link=20Mbit",
     1, OPERANDS_ANY, " json ", ctl_set, API "settings", NULL},
    {"unset", "KEY...", "give settings their configured values again",
     1, OPERANDS_ANY, " json ", ctl_unset, API "settings", NULL},
    {"settings", "", "every setting, and where its value came from",
     0, 0, " json ", get, API "settings/details", ctl_print_settings},
    {"stage", "[PATH...]", "fetch what these titles need, in the background",
     0, OPERANDS_ANY, " json from folder hours rendition balancer wait ", ctl_stage, API "stage",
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
    {"bitrate", "PATH", "one title's bit rate over time, and what is held of it",
     1, 1, " json ", get_bitrate, API "bitrate", ctl_print_bitrate},
    {"poster", "PATH", "write a picture from a title's held bytes, as JPEG",
     1, 1, "", get_poster, API "poster", NULL},
    {"streams", "", "who is playing what, and how far ahead each is",
     0, 0, " json ", get, API "streams", ctl_print_streams},
    {"history", "", "traffic in each second of the last ten minutes",
     0, 0, " json since ", get, API "history", ctl_print_history},
    {"curve", "", "the disk that the known titles need at each cutoff",
     0, 0, " json ", get_slow_report, API "curve", ctl_print_curve},
    {"advice", "", "the settings under which the latest plays would have stalled least",
     0, 0, " json ", get_slow_report, API "advice", ctl_print_advice},
    {"changes", "", "what admins have done",
     0, 0, " json ", get, API "changes", ctl_print_changes},
    {"reserve", "[PATH...]", "book space for a period, and have these titles ready in it",
     0, OPERANDS_ANY, " json from size begin end for whole owner wait ", ctl_reserve,
     API "reservations", ctl_print_reservation},
    {"reservations", "", "list the reservations",
     0, 0, " json ", get, API "reservations", ctl_print_reservations},
    {"reservation", "ID", "one reservation, and the state of each of its titles",
     1, 1, " json wait ", ctl_get_subject, API "reservations/{id}", ctl_print_reservation},
    {"reservation-log", "ID", "requests for a reservation's titles, and failed fetches",
     1, 1, " json ", ctl_get_subject, API "reservations/{id}/log", ctl_print_reservation_log},
    {"update", "ID [PATH...]", "add titles to a reservation, or fetch its changed ones again",
     1, OPERANDS_ANY, " json from wait ", ctl_post_subject, API "reservations/{id}/update",
     ctl_print_reservation},
    {"release", "ID [PATH...]", "make these reserved titles, or all, ordinary; the quota stays",
     1, OPERANDS_ANY, " json from ", ctl_post_subject, API "reservations/{id}/release",
     ctl_print_reservation},
    {"unreserve", "ID [PATH...]", "purge these reserved titles and free their quota, or cancel it",
     1, OPERANDS_ANY, " json ", ctl_delete_subject, API "reservations/{id}", ctl_print_reservation},
    {"owners", "", "who has a token for reservations of their own",
     0, 0, " json ", get, API "owners", ctl_print_owners},
    {"add-owner", "NAME", "print a new token for an owner, in place of any earlier one",
     1, 1, " json ", ctl_add_owner, API "owners", ctl_print_token},
    {"remove-owner", "NAME", "end an owner's token",
     1, 1, " json ", ctl_delete_subject, API "owners/{name}", ctl_print_owners},
    {"profiles", "", "the lists of titles that are reserved on arrival",
     0, 0, " json ", get, API "profiles", ctl_print_profiles},
    {"add-profile", "NAME [PATH...]", "make or replace a list of titles to reserve on arrival",
     1, OPERANDS_ANY, " json from size for whole ", ctl_define_profile, API "profiles",
     ctl_print_profiles},
    {"remove-profile", "NAME", "remove a profile",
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
