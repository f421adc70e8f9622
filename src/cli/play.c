#include "play/play.h"
#include "base/units.h"
#include "cli/commands.h"
#include "cli/offline.h"
#include "media/index/index.h"
#include "media/playlist/client.h"

#include <stdio.h>
#include <stdlib.h>

static void print_as_json(const struct play_report *report)
{
    const struct score *score = &report->score;
    printf("{\"start_delay_s\": %.6f, \"first_frame_s\": %.6f, \"stalls\": %ju, \"stall_s\": %.6f, "
           "\"longest_stall_s\": %.6f, \"position_s\": %.6f, \"played_s\": %.6f, \"frames\": %ju, "
           "\"bytes\": %ju, \"requests\": %ju}\n",
           score->start_delay, score->first_frame, (uintmax_t)score->stalls, score->stall_time,
           score->longest_stall, score->position, score->played, (uintmax_t)score->frames,
           (uintmax_t)score->bytes, (uintmax_t)report->requests);
}

static void print_report(const struct play_report *report, const char *unit)
{
    const struct score *score = &report->score;
    printf("played       %.2f s from %.2f s (%ss: %ju, %s; requests: %ju)\n", score->played,
           score->position, unit, (uintmax_t)score->frames, units_size(score->bytes).text,
           (uintmax_t)report->requests);
    printf("start delay  %.2f s (the first %s came after %.2f s)\n", score->start_delay, unit,
           score->first_frame);
    printf("stalls       %ju\n", (uintmax_t)score->stalls);
    printf("stall time   %.2f s\n", score->stall_time);
}

static bool play_with_frames(struct play_options options, const char *copy,
                             struct play_report *report, struct failure *failure)
{
    struct frame_table frames;
    if (!media_index_location(copy, &frames, failure))
        return copy != options.url && fail(failure, "--frames %s: %s", copy, failure->text);
    options.frames = &frames;
    bool played = play(&options, report, failure);
    frames_free(&frames);
    return played;
}

static bool play_url(struct play_options options, struct play_report *report,
                     struct failure *failure)
{
    bool played = play(&options, report, failure);
    if (played || !report->needs_frames)
        return played;
    fputs("weir play: the file has no index, so it is read once to find its frames, which may warm "
          "a cache; --frames takes them from a copy\n",
          stderr);
    return play_with_frames(options, options.url, report, failure);
}

static int run(struct play_options options, const char *copy, bool json)
{
    struct play_report report;
    struct failure failure;
    bool is_playlist = options.rendition || playlist_is_at(options.url);
    if (is_playlist && copy)
        return usage_error("play", "--frames is for a file, and this is a playlist");
    if (!(is_playlist ? play_segments(&options, &report, &failure)
          : copy      ? play_with_frames(options, copy, &report, &failure)
                      : play_url(options, &report, &failure))) {
        failure_set(&failure, "%.200s: %s", options.url, failure.text);
        return command_failed("play", &failure);
    }
    if (json)
        print_as_json(&report);
    else
        print_report(&report, is_playlist ? "segment" : "frame");
    return EXIT_SUCCESS;
}

/* For flags where zero would mean something else, or nothing. */
static bool flag_duration(const char *text, void *target, struct failure *failure)
{
    return flag_time(text, target, failure) &&
           (*(double *)target > 0 || fail(failure, "'%s' is not above zero", text));
}

static bool flag_ahead(const char *text, void *target, struct failure *failure)
{
    const uint64_t *ahead = target;
    return flag_count(text, target, failure) &&
           ((*ahead >= 1 && *ahead <= PLAY_AHEAD_MAX) ||
            fail(failure, "'%s' is not from 1 to %d", text, PLAY_AHEAD_MAX));
}

int command_play(int count, char **arguments)
{
    struct play_options options = {
        .start_delay = PLAY_START_DELAY, .buffer = PLAY_BUFFER, .ahead = PLAY_AHEAD};
    const char *copy = NULL;
    bool json = false;
    const struct flag flags[] = {
        {"seek", "TIME", flag_time, &options.seek, "start at the key frame at or before this"},
        {"seconds", "TIME", flag_duration, &options.seconds, "play this much (default: all)"},
        {"start-delay", "TIME", flag_time, &options.start_delay, "wait before playing (1s)"},
        {"buffer", "TIME", flag_duration, &options.buffer,
         "read a file at most this far ahead (30s)"},
        {"ahead", "N", flag_ahead, &options.ahead,
         "keep this many segments of a playlist ahead (3)"},
        RENDITION_FLAG(&options.rendition),
        {"frames", "FILE|URL", flag_text, &copy, "a copy to take the frame table from"},
        {"timeout", "TIME", flag_duration, &options.timeout, "give up after this silence (30s)"},
        {"quick", NULL, NULL, &options.quick, "leave as soon as the last frame has come"},
        {"json", NULL, NULL, &json, "print one JSON object"},
        {0},
    };
    const struct usage usage = {
        "play", "URL [FLAGS]",
        "Plays a video in real time without showing it, and reports its start delay and stalls.\n"
        "URL is a media file, or an HLS or DASH playlist, which may be live.\n"
        "To seek in a file with no index (Matroska, TS, fragmented MP4) it first reads it all,\n"
        "unless --frames names a copy.",
        flags};
    int status;
    if (!flags_parse(&usage, &count, arguments, &status))
        return status;
    if (count != 1)
        return usage_error("play", "give one URL");
    if (!remote_is_url(arguments[0]))
        return usage_error("play", "'%s' is not an http:// or https:// URL", arguments[0]);
    options.url = arguments[0];
    return run(options, copy, json);
}
