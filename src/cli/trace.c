#include "cli/commands.h"
#include "cli/offline.h"
#include "media/frames_load.h"
#include "media/playlist/client.h"
#include "media/playlist/track_tables.h"

#include <stdlib.h>
#include <strings.h>

static int trace_playlist(const char *place, const char *choice)
{
    if (choice && strcasecmp(choice, "all") == 0)
        return usage_error("trace", "a trace is of one rendition");
    struct track_tables renditions;
    struct text notes = {0};
    struct failure failure;
    bool loaded = track_tables_load(place, choice, &renditions, &notes, &failure);
    if (loaded && renditions.count > 1)
        text_printf(&notes, "this is the video alone; its audio is --rendition '%s'\n",
                    renditions.items[1].track->name);
    print_notes("trace", &notes);
    if (loaded)
        trace_write(&renditions.items[0].table, stdout);
    track_tables_free(&renditions);
    return loaded ? EXIT_SUCCESS : command_failed("trace", &failure);
}

int command_trace(int count, char **arguments)
{
    struct trace_options options = {0};
    const char *rendition = NULL;
    const struct flag flags[] = {TRACE_FLAGS(&options), RENDITION_FLAG(&rendition), {0}};
    const struct usage usage = {
        "trace", "INPUT [FLAGS]",
        "Writes a title's frame sizes as CSV: time,bytes,key. INPUT is a media file, an HTTP(S)\n"
        "URL, or a frame-size trace in any form that weir reads ('-' for standard input).\n"
        "Of an HLS or DASH playlist it writes the sizes of one rendition's segments.",
        flags};
    int status;
    if (!flags_parse(&usage, &count, arguments, &status))
        return status;
    if (count != 1)
        return usage_error("trace", "give one media file, URL or trace");
    if (rendition || playlist_is_at(arguments[0]))
        return trace_playlist(arguments[0], rendition);

    struct frame_table table;
    struct text notes = {0};
    struct failure failure;
    bool loaded = frames_load(arguments[0], &options, &table, &notes, &failure);
    print_notes("trace", &notes);
    if (!loaded)
        return command_failed("trace", &failure);
    trace_write(&table, stdout);
    frames_free(&table);
    return EXIT_SUCCESS;
}
