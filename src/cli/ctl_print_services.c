/* The services' replies, for people. */
#include "cli/ctl_print.h"

#include <inttypes.h>
#include <string.h>

#define PERCENT_AT(object, key) (100 * json_number_at(object, key))

void ctl_print_reservations(const json_t *reply)
{
    if (json_count_at(reply, "max_bytes"))
        ctl_print_line("%s of %s is booked now", SIZE_AT(reply, "booked_bytes"),
                       SIZE_AT(reply, "max_bytes"));
    else
        ctl_print_line(
            "reservations are off, and protect nothing; the setting 'reserve-max' turns them on");
    each_item (reservation, reply, "reservations")
        ctl_print_line("%s  %-9s %s to %s  %9s  %" PRIu64 " of %" PRIu64 " ready  %s",
                       json_text_at(reservation, "id"), json_text_at(reservation, "state"),
                       MOMENT_AT(reservation, "begin"), MOMENT_AT(reservation, "end"),
                       SIZE_AT(reservation, "bytes"), json_count_at(reservation, "ready"),
                       json_count_at(reservation, "total"), json_text_at(reservation, "owner"));
}

void ctl_print_reservation(const json_t *reply)
{
    ctl_print_line("reservation %s", json_text_at(reply, "id"));
    ctl_print_line("owner       %s", json_text_at(reply, "owner"));
    ctl_print_line("%-11s %s to %s", json_text_at(reply, "state"), MOMENT_AT(reply, "begin"),
                   MOMENT_AT(reply, "end"));
    ctl_print_line("quota       %s, of which its %s titles take %s", SIZE_AT(reply, "bytes"),
                   IS_SET(reply, "whole") ? "whole" : "staged", SIZE_AT(reply, "used_bytes"));
    each_item (path, reply, "paths")
        ctl_print_line("  %-9s %9s  %s%s%s", json_text_at(path, "state"),
                       json_count_at(path, "bytes") ? SIZE_AT(path, "bytes") : "",
                       json_text_at(path, "path"), *json_text_at(path, "error") ? ": " : "",
                       json_text_at(path, "error"));
}

void ctl_print_reservation_log(const json_t *reply)
{
    each_item (entry, reply, "entries") {
        if (json_object_get(entry, "status"))
            ctl_print_line("%s  %-9s %s: %" PRIu64 " %s, %s", MOMENT_AT(entry, "time"),
                           json_text_at(entry, "event"), json_text_at(entry, "path"),
                           json_count_at(entry, "status"), json_text_at(entry, "outcome"),
                           SIZE_AT(entry, "bytes"));
        else
            ctl_print_line("%s  %-9s %s%s%s", MOMENT_AT(entry, "time"),
                           json_text_at(entry, "event"), json_text_at(entry, "path"),
                           *json_text_at(entry, "error") ? ": " : "", json_text_at(entry, "error"));
    }
}

void ctl_print_owners(const json_t *reply)
{
    each_item (owner, reply, "owners")
        ctl_print_line("%-24s token made %s", json_text_at(owner, "name"),
                       MOMENT_AT(owner, "created"));
    if (json_array_size(json_object_get(reply, "owners")) == 0)
        ctl_print_line("there are no owners");
}

void ctl_print_token(const json_t *reply)
{
    ctl_print_line("%s", json_text_at(reply, "token"));
}

void ctl_print_profiles(const json_t *reply)
{
    each_item (profile, reply, "profiles") {
        size_t count = json_array_size(json_object_get(profile, "paths"));
        ctl_print_line("%-24s %s for %s, %zu path%s", json_text_at(profile, "name"),
                       SIZE_AT(profile, "bytes"), TIME_AT(profile, "duration"), count,
                       count == 1 ? "" : "s");
    }
    if (json_array_size(json_object_get(reply, "profiles")) == 0)
        ctl_print_line("there are no profiles");
}

void ctl_print_classes(const json_t *reply)
{
    if (json_array_size(json_object_get(reply, "classes")) == 0) {
        ctl_print_line("there are no classes; the setting 'class' makes them");
        return;
    }
    ctl_print_line("%-16s %7s %7s %7s %7s %9s", "class", "goal", "share", "weight", "hits",
                   "plays");
    each_item (class, reply, "classes")
        ctl_print_line("%-16s %6.1f%% %6.1f%% %6.1f%% %6.1f%% %9" PRIu64,
                       json_text_at(class, "name"), PERCENT_AT(class, "goal"),
                       PERCENT_AT(class, "share"), PERCENT_AT(class, "weight"),
                       PERCENT_AT(class, "hit_ratio"), json_count_at(class, "plays"));
    ctl_print_line("together they fall %.1f%% short of their goals",
                   PERCENT_AT(reply, "deviation"));
}

void ctl_print_sizing(const json_t *reply)
{
    char state[32];
    snprintf(state, sizeof state, "%s", json_text_at(reply, "state"));
    for (char *joint; (joint = strchr(state, '_'));)
        *joint = ' ';
    if (strcmp(state, "off") == 0) {
        ctl_print_line("size tuning is off; the setting 'target-hit-ratio' turns it on");
        return;
    }
    ctl_print_line("state       %s", state);
    ctl_print_line("hits        %.1f%%, for a target of %.1f%%", PERCENT_AT(reply, "hit_ratio"),
                   PERCENT_AT(reply, "target"));
    ctl_print_line("capacity    %s, between %s and %s; %s is in use", SIZE_AT(reply, "capacity"),
                   SIZE_AT(reply, "min_bytes"), SIZE_AT(reply, "max_bytes"),
                   SIZE_AT(reply, "used_bytes"));
    if (json_count_at(reply, "modelled_bytes"))
        ctl_print_line("model       %s, trimmed by a factor of %.3g",
                       SIZE_AT(reply, "modelled_bytes"), json_number_at(reply, "trim"));
}

void ctl_print_consistency(const json_t *reply)
{
    const json_t *parent = json_object_get(reply, "parent");
    const json_t *children = json_object_get(reply, "children");
    ctl_print_line("mode        %s", json_text_at(reply, "mode"));
    if (strcmp(json_text_at(reply, "mode"), "push") == 0) {
        ctl_print_line("channel     %s; last heard %s",
                       IS_SET(reply, "channel_up") ? "up" : "down, so each play is validated",
                       MOMENT_AT(reply, "last_heard"));
        ctl_print_line("invalidated %" PRIu64, json_count_at(reply, "invalidated"));
    }
    if (json_is_object(parent))
        ctl_print_line("parent      at change %" PRIu64 "; reports: %" PRIu64
                       ", %s in all, %" PRIu64 " missed",
                       json_count_at(parent, "version"), json_count_at(parent, "reports"),
                       SIZE_AT(parent, "report_bytes"), json_count_at(parent, "missed_reports"));
    if (*json_text_at(parent, "fault"))
        ctl_print_line("fault       %s", json_text_at(parent, "fault"));
    if (json_is_object(children))
        ctl_print_line("children    at change %" PRIu64 "; reports sent: %" PRIu64,
                       json_count_at(children, "version"), json_count_at(children, "reports"));
}

void ctl_print_invalidated(const json_t *reply)
{
    uint64_t count = json_count_at(reply, "invalidated");
    ctl_print_line("invalidated %" PRIu64 " title%s", count, count == 1 ? "" : "s");
}
