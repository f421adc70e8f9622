#include "play/play.h"
#include "base/units.h"
#include "cli/commands.h"
#include "cli/flags.h"
#include "media/index.h"

#include <stdio.h>
#include <stdlib.h>

static void print_json(const struct play_report *report)
{
    const struct score *score = &report->score;
    printf("{\"start_delay_s\": %.6f, \"first_frame_s\": %.6f, \"stalls\": %ju, \"stall_s\": %.6f, "
           "\"longest_stall_s\": %.6f, \"position_s\": %.6f, \"played_s\": %.6f, \"frames\": %ju, "
           "\"bytes\": %ju, \"requests\": %ju}\n",
           score->start_delay, score->first_frame, (uintmax_t)score->stalls, score->stall_time,
           score->longest_stall, score->position, score->played, (uintmax_t)score->frames,
           (uintmax_t)score->bytes, (uintmax_t)report->requests);
}

static void print_report(const struct play_report *report)
{
    const struct score *score = &report->score;
    printf("played       %.2f s from %.2f s (frames: %ju, %s; requests: %ju)\n", score->played,
           score->position, (uintmax_t)score->frames, units_size(score->bytes).text,
           (uintmax_t)report->requests);
    printf("start delay  %.2f s (the first frame came after %.2f s)\n", score->start_delay,
           score->first_frame);
    printf("stalls       %ju\n", (uintmax_t)score->stalls);
    printf("stall time   %.2f s\n", score->stall_time);
}

static int run(struct play_options options, const char *copy, bool json)
{
    struct frame_table frames = {0};
    struct failure failure;
    if (copy && !media_index_location(copy, &frames, &failure)) {
        failure_set(&failure, "--frames %s: %s", copy, failure.text);
        return command_failed("play", &failure);
    }
    options.frames = copy ? &frames : NULL;
    struct play_report report;
    bool played = play(&options, &report, &failure);
    frames_free(&frames);
    if (!played) {
        failure_set(&failure, "%.200s: %s", options.url, failure.text);
        return command_failed("play", &failure);
    }
    (json ? print_json : print_report)(&report);
    return EXIT_SUCCESS;
}

/* For flags where zero would mean something else, or nothing. */
static bool flag_duration(const char *text, void *target, struct failure *failure)
{
    return flag_time(text, target, failure) &&
           (*(double *)target > 0 || fail(failure, "'%s' is not above zero", text));
}

int command_play(int count, char **arguments)
{
    struct play_options options = {.start_delay = PLAY_START_DELAY, .buffer = PLAY_BUFFER};
    const char *copy = NULL;
    bool json = false;
    const struct flag flags[] = {
        {"seek", "TIME", flag_time, &options.seek, "start at the key frame at or before this"},
        {"seconds", "TIME", flag_duration, &options.seconds, "play this much (default: all)"},
        {"start-delay", "TIME", flag_time, &options.start_delay, "wait before playing (1s)"},
        {"buffer", "TIME", flag_duration, &options.buffer, "read at most this far ahead (30s)"},
        {"frames", "FILE|URL", flag_text, &copy, "a copy to take the frame table from"},
        {"timeout", "TIME", flag_duration, &options.timeout, "give up after this silence (30s)"},
        {"quick", NULL, NULL, &options.quick, "leave as soon as the last frame has come"},
        {"json", NULL, NULL, &json, "print one JSON object"},
        {0},
    };
    const struct usage usage = {
        "play", "URL [FLAGS]",
        "Plays a video in real time without showing it, and reports its start delay and stalls.\n"
        "To seek in a file with no index (Matroska, TS, fragmented MP4), give --frames.",
        flags};
    int status;
    if (!flags_parse(&usage, &count, arguments, &status))
        return status;
    if (count != 1)
        return usage_error("play", "give one URL");
    if (!media_is_url(arguments[0]))
        return usage_error("play", "'%s' is not an http:// or https:// URL", arguments[0]);
    options.url = arguments[0];
    return run(options, copy, json);
}
