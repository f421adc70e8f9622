#include "base/units.h"
#include "cli/commands.h"
#include "cli/offline.h"
#include "media/frames_load.h"
#include "media/playlist/client.h"
#include "media/playlist/track_tables.h"
#include "replay/markup.h"
#include "replay/plan_plot.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

/* The recurrence is the same in both layouts; only this one applies it with nothing added. */
#define DEFAULT_LAYOUT LAYOUT_FRAME

struct plan_command {
    const char *input, *plot, *rendition;
    struct plan_terms terms;
    bool staging_given, json;
};

static bool flag_chosen_staging(const char *text, void *target, struct failure *failure)
{
    struct plan_command *command = target;
    command->staging_given = true;
    return staging_parse(text, &command->terms.staging, failure);
}

static json_t *describe(const struct frame_table *table, const struct plan *plan)
{
    const struct plan_terms *terms = &plan->terms;
    return json_pack("{ss sI sI sf sI ss ss sI sf sf sI sI sf sI}", "format", table->format,
                     "frames", (json_int_t)table->count, "bytes", (json_int_t)table->file_size,
                     "duration_s", plan->duration, "mean_rate", (json_int_t)frames_mean_rate(table),
                     "staging", staging_names[terms->staging], "layout",
                     layout_names[terms->layout], "cutoff", (json_int_t)terms->cutoff,
                     "start_delay_s", terms->start_delay, "read_ahead_s", terms->read_ahead,
                     "header_bytes", (json_int_t)plan->header.bytes, "staged_bytes",
                     (json_int_t)plan->staged.bytes, "link_utilisation", plan->link_utilisation,
                     "buffer_bytes", (json_int_t)plan->buffer_need);
}

static bool print_row(const struct frame_table *table, struct plan_terms terms,
                      enum staging staging)
{
    static const char *const promises[] = {[STAGING_CC] = "from any frame",
                                           [STAGING_OC] = "from the start",
                                           [STAGING_OC_SEEK] = "from any key frame",
                                           [STAGING_NONE] = "from anywhere"};
    terms.staging = staging;
    struct plan *plan = plan_make(table, &terms);
    if (!plan)
        return false;
    const char *promise = promises[staging];
    if (staging == STAGING_CC || staging == STAGING_OC_SEEK)
        promise = terms.segmented              ? "from any segment"
                  : terms.layout == LAYOUT_GOP ? promises[STAGING_OC_SEEK]
                                               : promise;
    printf("%-8s %10s %12.1f%% %8.1f%% %10s   %s\n", staging_names[staging],
           units_size(plan->staged.bytes).text,
           100 * (double)plan->staged.bytes / (double)max_u64(table->file_size, 1),
           100 * plan->link_utilisation, units_size(plan->buffer_need).text, promise);
    plan_free(plan);
    return true;
}

static bool print_table(const struct plan_command *command, const struct frame_table *table,
                        const struct plan *plan)
{
    const struct plan_terms *terms = &plan->terms;
    printf("title    %s, %zu %s, %s, %s (header %s), mean %s\n", table->format, table->count,
           terms->segmented ? "segments" : "frames", units_time(plan->duration).text,
           units_size(table->file_size).text, units_size(plan->header.bytes).text,
           units_rate(frames_mean_rate(table)).text);
    printf("terms    cutoff %s, start delay %s, read-ahead %s", units_rate(terms->cutoff).text,
           units_time(terms->start_delay).text, units_time(terms->read_ahead).text);
    if (!terms->segmented)
        printf(", %s layout", layout_names[terms->layout]);
    printf("\n\n");
    printf("%-8s %10s %13s %9s %10s   %s\n", "staging", "staged", "of the title", "link use",
           "buffer", "plays with no stall");
    if (command->staging_given)
        return print_row(table, *terms, terms->staging);
    return print_row(table, *terms, STAGING_CC) && print_row(table, *terms, STAGING_OC) &&
           print_row(table, *terms, STAGING_OC_SEEK);
}

static bool save_plot(const struct plan_command *command, const struct frame_table *table,
                      const struct plan *plan, struct failure *failure)
{
    const char *extension = strrchr(command->plot, '.');
    bool is_page = !extension || strcasecmp(extension, ".svg") != 0;
    struct text out = {0};
    if (is_page) {
        /* A URL's query may hold a signature, which has no place on a page that gets passed on. */
        char name[200];
        snprintf(name, sizeof name, "%.*s", (int)strcspn(command->input, "?"), command->input);
        markup_begin_page(&out, basename(name));
    }
    plan_plot(&out, table, plan);
    if (is_page)
        markup_end_page(&out);
    bool saved = save_text(command->plot, &out, failure);
    text_free(&out);
    return saved;
}

static int report(const struct plan_command *command, const struct frame_table *table)
{
    struct failure failure = {"out of memory"};
    struct plan *plan = plan_make(table, &command->terms);
    bool ok = plan && (!command->plot || save_plot(command, table, plan, &failure)) &&
              (command->json || print_table(command, table, plan));
    int status = !ok             ? command_failed("plan", &failure)
                 : command->json ? print_json("plan", describe(table, plan))
                                 : EXIT_SUCCESS;
    plan_free(plan);
    return status;
}

static void add_to_total(json_t *total, const json_t *part, const char *field)
{
    json_int_t sum = json_integer_value(json_object_get(total, field)) +
                     json_integer_value(json_object_get(part, field));
    json_object_set_new(total, field, json_integer(sum));
}

/* Prints one rendition's table, or adds its object to the summary. Only the first is plotted. */
static bool report_rendition(const struct plan_command *command,
                             const struct track_table *rendition, json_t *summary,
                             struct failure *failure)
{
    static const char *const kinds[] = {[TRACK_WHOLE] = "whole",
                                        [TRACK_VIDEO] = "video",
                                        [TRACK_AUDIO] = "audio",
                                        [TRACK_TEXT] = "text"};
    const struct playlist_track *track = rendition->track;
    struct plan_terms terms = command->terms;
    terms.segmented = true;
    terms.layout = LAYOUT_GOP; /* the front of each segment is held */
    terms.cutoff = playlist_share_of_cutoff(track->kind, terms.cutoff);
    struct plan *plan = plan_make(&rendition->table, &terms);
    json_t *list = json_object_get(summary, "renditions");
    json_t *object = plan ? describe(&rendition->table, plan) : NULL;
    bool is_first = json_array_size(list) == 0;
    bool ok = object && json_array_append_new(list, object) == 0 &&
              (!command->plot || !is_first || save_plot(command, &rendition->table, plan, failure));
    if (ok) {
        struct text name = {0};
        text_append_printable(&name, track->name);
        json_t *valid = json_string(text_string(&name));
        json_object_set_new(object, "name", valid ? valid : json_null());
        json_object_set_new(object, "kind", json_string(kinds[track->kind]));
        add_to_total(summary, object, "bytes");
        add_to_total(summary, object, "header_bytes");
        add_to_total(summary, object, "staged_bytes");
        if (!command->json && name.length)
            printf("%s%-8s %s\n", is_first ? "" : "\n",
                   track->kind ? kinds[track->kind] : "variant", name.data);
        text_free(&name);
    }
    ok = ok && (command->json || print_table(command, &rendition->table, plan));
    plan_free(plan);
    return ok;
}

static int plan_playlist(const struct plan_command *command)
{
    struct track_tables renditions;
    struct text notes = {0};
    struct failure failure;
    bool ok = track_tables_load(command->input, command->rendition, &renditions, &notes, &failure);
    print_notes("plan", &notes);
    json_t *summary = json_pack("{ss sI s[]}", "format", renditions.items[0].table.format, "cutoff",
                                (json_int_t)command->terms.cutoff, "renditions");
    if (ok)
        failure_set(&failure, "out of memory");
    for (size_t i = 0; ok && i < renditions.count; i++)
        ok = report_rendition(command, &renditions.items[i], summary, &failure);
    track_tables_free(&renditions);
    if (ok && command->json)
        return print_json("plan", summary);
    json_decref(summary);
    return ok ? EXIT_SUCCESS : command_failed("plan", &failure);
}

int command_plan(int count, char **arguments)
{
    struct plan_command command = {
        .terms = {STAGING_OC_SEEK, DEFAULT_LAYOUT, .start_delay = 1, .read_ahead = 60}};
    struct plan_terms *terms = &command.terms;
    struct trace_options options = {0};
    const struct flag flags[] = {
        {"cutoff", "RATE", flag_rate, &terms->cutoff, "the origin rate that a stream counts on"},
        {"staging", "NAME", flag_chosen_staging, &command,
         "cc, oc, oc-seek or none (the table compares; else oc-seek)"},
        {"layout", "frame|gop", flag_layout, &terms->layout, "where the staged bytes lie (frame)"},
        TERMS_FLAGS(terms),
        {"overhead", "SHARE", flag_share, &terms->overhead,
         "the part of the cutoff left for protocols (0; the server leaves 5%)"},
        TRACE_FLAGS(&options),
        RENDITION_FLAG(&command.rendition),
        {"plot", "FILE", flag_text, &command.plot, "draw the plan, as .html or .svg"},
        {"json", .target = &command.json, .help = "print one JSON object"},
        {0}};
    const struct usage usage = {
        "plan", "INPUT --cutoff RATE [FLAGS]",
        "Says how much of a title must be held for it to play over a link of RATE. INPUT is a\n"
        "media file, an HLS or DASH playlist, the HTTP(S) URL of either, or a frame-size trace\n"
        "('-' for standard input). With --rendition all it plans every rendition of a playlist.",
        flags};
    int status;
    if (!flags_parse(&usage, &count, arguments, &status))
        return status;
    if (count != 1)
        return usage_error("plan", "give one media file, URL or trace");
    if (!terms->cutoff)
        return usage_error("plan", "give the origin's rate, such as --cutoff 2Mbit");
    command.input = arguments[0];
    if (command.rendition || playlist_is_at(command.input))
        return plan_playlist(&command);

    struct frame_table table;
    struct text notes = {0};
    struct failure failure;
    bool loaded = frames_load(command.input, &options, &table, &notes, &failure);
    print_notes("plan", &notes);
    if (!loaded)
        return command_failed("plan", &failure);
    status = report(&command, &table);
    frames_free(&table);
    return status;
}
