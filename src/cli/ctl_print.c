#include "cli/ctl_print.h"

#include "base/text.h"

#include <inttypes.h>
#include <math.h>
#include <stdarg.h>
#include <stdlib.h>
#include <time.h>

void ctl_print_line(const char *format, ...)
{
    char *line;
    va_list arguments;
    va_start(arguments, format);
    int length = vasprintf(&line, format, arguments);
    va_end(arguments);
    if (length < 0)
        return;
    struct text printable = {0};
    text_append_printable(&printable, line);
    puts(text_string(&printable));
    text_free(&printable);
    free(line);
}

struct unit_text ctl_local_time(double seconds)
{
    struct unit_text out = {"never"};
    struct tm parts;
    if (seconds > 0 && seconds < 0x1p40 && localtime_r(&(time_t){(time_t)seconds}, &parts))
        strftime(out.text, sizeof out.text, "%Y-%m-%d %H:%M:%S", &parts);
    return out;
}

static uint64_t held_bytes(const json_t *usage)
{
    return json_count_at(usage, "header") + json_count_at(usage, "staged") +
           json_count_at(usage, "spare");
}

static void print_grades(const json_t *usage)
{
    ctl_print_line("held        %s of headers, %s staged, %s spare", SIZE_AT(usage, "header"),
                   SIZE_AT(usage, "staged"), SIZE_AT(usage, "spare"));
}

static void print_origin(const json_t *origin)
{
    ctl_print_line("origin      %s: drawing %s, %s so far, answers in %s%s",
                   json_text_at(origin, "name"), RATE_AT(origin, "rate"), SIZE_AT(origin, "bytes"),
                   TIME_AT(origin, "latency"), IS_SET(origin, "failing") ? "; FAILING" : "");
}

static void print_work_in_hand(const json_t *status)
{
    if (json_count_at(status, "replan_done") < json_count_at(status, "replan_total"))
        ctl_print_line("planning    %" PRIu64 " of %" PRIu64 " titles done",
                       json_count_at(status, "replan_done"), json_count_at(status, "replan_total"));
    if (json_count_at(status, "jobs"))
        ctl_print_line("staging     %" PRIu64 " to go", json_count_at(status, "jobs"));
    if (*json_text_at(status, "disk_fault"))
        ctl_print_line("FAULT       nothing is being stored: %s",
                       json_text_at(status, "disk_fault"));
    if (*json_text_at(status, "settings_fault"))
        ctl_print_line("FAULT       live changes will not outlast a restart: %s",
                       json_text_at(status, "settings_fault"));
}

void ctl_print_status(const json_t *status)
{
    const json_t *settings = json_object_get(status, "settings");
    const json_t *counters = json_object_get(status, "counters");
    ctl_print_line("weir %s at %s/, up for %s", json_text_at(status, "version"),
                   json_text_at(status, "player_url"), TIME_AT(status, "uptime"));
    ctl_print_line("cutoff      %s (%s), staging %s, policy %s", RATE_AT(settings, "cutoff"),
                   json_text_at(json_object_get(status, "sources"), "cutoff"),
                   json_text_at(settings, "staging"), json_text_at(settings, "policy"));
    ctl_print_line("link        %s in use; cap: %s", RATE_AT(status, "origin_rate"),
                   json_count_at(settings, "link") ? RATE_AT(settings, "link") : "none");
    ctl_print_line("disk        %s of %s", SIZE_AT(status, "disk_bytes"),
                   SIZE_AT(settings, "cache_size"));
    print_grades(json_object_get(status, "usage"));
    ctl_print_line("titles      %" PRIu64, json_count_at(status, "titles"));
    ctl_print_line("streams     %" PRIu64 " now; plays: %" PRIu64 ", late deliveries: %" PRIu64,
                   json_count_at(status, "streams"), json_count_at(counters, "plays"),
                   json_count_at(counters, "late_deliveries"));
    ctl_print_line("sent        %s from the cache, %s from origins",
                   SIZE_AT(counters, "bytes_from_cache"), SIZE_AT(counters, "bytes_from_origin"));
    each_item (origin, status, "origins")
        print_origin(origin);
    print_work_in_hand(status);
}

static void print_omitted(const json_t *reply, const char *list, const char *hint)
{
    size_t shown = json_array_size(json_object_get(reply, list));
    if (shown < json_count_at(reply, "total"))
        fprintf(stderr, "%zu of %" PRIu64 " shown%s\n", shown, json_count_at(reply, "total"), hint);
}

void ctl_print_streams(const json_t *reply)
{
    ctl_print_line("%-16s %9s %9s %13s  %-8s %s", "client", "at", "ahead", "origin rate", "state",
                   "path");
    each_item (stream, reply, "streams") {
        const char *state = IS_SET(stream, "paced") ? "paced" : "free";
        ctl_print_line("%-16s %9s %9s %13s  %-8s %s", json_text_at(stream, "client"),
                       TIME_AT(stream, "time"), TIME_AT(stream, "ahead"), RATE_AT(stream, "rate"),
                       IS_SET(stream, "waiting") ? "waiting" : state, json_text_at(stream, "path"));
    }
    print_omitted(reply, "streams", "");
}

void ctl_print_history(const json_t *reply)
{
    ctl_print_line("%-19s %13s %13s %13s %8s %5s", "time", "drawn", "from cache", "from origin",
                   "streams", "late");
    each_item (sample, reply, "samples")
        ctl_print_line("%-19s %13s %13s %13s %8" PRIu64 " %5" PRIu64,
                       ctl_local_time(json_number_at(sample, "time")).text,
                       RATE_AT(sample, "origin_rate"), RATE_AT(sample, "from_cache_rate"),
                       RATE_AT(sample, "from_origin_rate"), json_count_at(sample, "streams"),
                       json_count_at(sample, "late_deliveries"));
}

void ctl_print_changes(const json_t *reply)
{
    each_item (change, reply, "changes")
        ctl_print_line("%s  %-15s %s %s", ctl_local_time(json_number_at(change, "time")).text,
                       json_text_at(change, "who"), json_text_at(change, "action"),
                       json_text_at(change, "detail"));
}

void ctl_print_settings(const json_t *reply)
{
    ctl_print_line("%-26s %-9s %-8s %s", "setting", "source", "changes", "value");
    each_item (setting, reply, "settings")
        ctl_print_line("%-26s %-9s %-8s %s", json_text_at(setting, "name"),
                       json_text_at(setting, "source"), json_text_at(setting, "change"),
                       json_text_at(setting, "text"));
}

/* Leaves out the flat ends, where nearly all is held or nothing more is freed. */
void ctl_print_curve(const json_t *reply)
{
    const json_t *curve = json_object_get(reply, "result");
    uint64_t titles = json_count_at(curve, "titles"), above = 0;
    if (titles == 0) {
        ctl_print_line("No title has been indexed yet: play or stage one.");
        return;
    }
    ctl_print_line("%13s %11s  %s", "cutoff", "disk needed", "titles safe from stalls");
    each_item (point, curve, "points") {
        uint64_t bytes = json_count_at(point, "bytes");
        if (bytes != above && (double)bytes < 0.9 * json_number_at(curve, "total_bytes"))
            ctl_print_line("%13s %11s  %" PRIu64 " of %" PRIu64, RATE_AT(point, "cutoff"),
                           SIZE_AT(point, "bytes"), json_count_at(point, "titles_safe"), titles);
        above = bytes;
    }
    ctl_print_line("Whole, they take %s; the cache has %s. Titles measured: %" PRIu64 ".",
                   SIZE_AT(curve, "total_bytes"), SIZE_AT(curve, "cache_size"),
                   json_count_at(curve, "sampled"));
}

static void print_outcome(const char *label, const json_t *outcome)
{
    ctl_print_line("%-8s %13s %-8s %-8s %8.1f%% %11s %12s", label, RATE_AT(outcome, "cutoff"),
                   json_text_at(outcome, "staging"), json_text_at(outcome, "policy"),
                   100 * json_number_at(outcome, "stalled_share"), TIME_AT(outcome, "stall_s"),
                   SIZE_AT(outcome, "origin_bytes"));
}

void ctl_print_advice(const json_t *reply)
{
    const json_t *advice = json_object_get(reply, "result");
    const json_t *current = json_object_get(advice, "current");
    const json_t *advised = json_object_get(advice, "advised");
    if (!json_is_object(current)) {
        ctl_print_line(
            "There have been too few plays to replay; those of HLS and DASH do not count.");
        return;
    }
    ctl_print_line("%-8s %13s %-8s %-8s %9s %11s %12s", "", "cutoff", "staging", "policy",
                   "stalled", "stall time", "from origin");
    print_outcome("as set", current);
    if (json_is_object(advised))
        print_outcome("advised", advised);
    else
        ctl_print_line("Keep these settings: none that was tried did clearly better.");
    ctl_print_line("From %" PRIu64 " plays in %s.%s", json_count_at(advice, "plays"),
                   TIME_AT(advice, "span_s"),
                   json_count_at(advice, "link") ? "" : " Set link, and other cutoffs are tried.");
}

void ctl_print_objects(const json_t *reply)
{
    ctl_print_line("%-9s %10s %10s  %-19s  %s", "state", "size", "held", "last used", "path");
    each_item (object, reply, "objects")
        ctl_print_line(
            "%-9s %10s %10s  %-19s  %s", json_text_at(object, "state"), SIZE_AT(object, "size"),
            units_size(held_bytes(json_object_get(object, "held"))).text,
            ctl_local_time(json_number_at(object, "last_used")).text, json_text_at(object, "path"));
    print_omitted(reply, "objects", "; --offset and --limit choose others");
}

void ctl_print_title(const json_t *reply)
{
    each_item (title, reply, "objects") {
        const json_t *plan = json_object_get(title, "plan");
        const json_t *terms = json_object_get(plan, "terms");
        const char *reason = json_text_at(title, "reason");
        ctl_print_line("%s", json_text_at(title, "path"));
        ctl_print_line("state       %s%s%s", json_text_at(title, "state"), *reason ? ": " : "",
                       reason);
        ctl_print_line("size        %s", SIZE_AT(title, "size"));
        print_grades(json_object_get(title, "held"));
        ctl_print_line("last used   %s", ctl_local_time(json_number_at(title, "last_used")).text);
        if (!terms)
            continue;
        ctl_print_line("video       %s, %s, %" PRIu64 " frames", json_text_at(title, "format"),
                       TIME_AT(plan, "duration_s"), json_count_at(plan, "frames"));
        ctl_print_line("plan        the header and %s, by %s at %s", SIZE_AT(plan, "staged_bytes"),
                       json_text_at(terms, "staging"), RATE_AT(terms, "cutoff"));
    }
}

void ctl_print_bitrate(const json_t *profile)
{
    double length = fmax(json_number_at(profile, "step_s"), 1), time = 0;
    ctl_print_line("%8s %13s %10s %10s %10s", "time", "bit rate", "planned", "staged", "spare");
    each_item (step, profile, "steps") {
        ctl_print_line("%6.0f s %13s %10s %10s %10s", time,
                       units_rate((uint64_t)(json_number_at(step, "bytes") * 8 / length)).text,
                       SIZE_AT(step, "planned"), SIZE_AT(step, "staged"), SIZE_AT(step, "spare"));
        time += length;
    }
}

void ctl_print_batch(const json_t *batch)
{
    const char *hours = json_text_at(batch, "hours");
    ctl_print_line("batch %" PRIu64 " %s%s%s: %" PRIu64 " of %" PRIu64 " staged, %" PRIu64
                   " failed, %" PRIu64 " cancelled; begins with %s",
                   json_count_at(batch, "id"), json_text_at(batch, "state"),
                   *hours ? ", hours " : "", hours, json_count_at(batch, "done"),
                   json_count_at(batch, "total"), json_count_at(batch, "failed"),
                   json_count_at(batch, "cancelled"), json_text_at(batch, "first_path"));
    each_item (failure, batch, "failures")
        ctl_print_line("  %s: %s", json_text_at(failure, "path"), json_text_at(failure, "error"));
}

void ctl_print_jobs(const json_t *reply)
{
    each_item (batch, reply, "batches")
        ctl_print_batch(batch);
    if (json_array_size(json_object_get(reply, "batches")) == 0)
        ctl_print_line("Nothing has been staged since the start.");
}

void ctl_print_purged(const json_t *reply)
{
    uint64_t count = json_count_at(reply, "purged");
    ctl_print_line("purged %" PRIu64 " title%s", count, count == 1 ? "" : "s");
}

void ctl_print_json(const json_t *reply)
{
    json_dumpf(reply, stdout, JSON_REAL_PRECISION(15) | JSON_ENSURE_ASCII);
    putchar('\n');
}
