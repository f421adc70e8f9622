#include "cli/commands.h"
#include "cli/offline.h"
#include "media/title.h"

#include <stdlib.h>

int command_trace(int count, char **arguments)
{
    struct trace_options options = {0};
    const struct flag flags[] = {TRACE_FLAGS(&options), {0}};
    const struct usage usage = {
        "trace", "INPUT [FLAGS]",
        "Writes a title's frame sizes as CSV: time,bytes,key. INPUT is a media file, an HTTP(S)\n"
        "URL, or a frame-size trace in any form that weir reads ('-' for standard input).",
        flags};
    int status;
    if (!flags_parse(&usage, &count, arguments, &status))
        return status;
    if (count != 1)
        return usage_error("trace", "give one media file, URL or trace");

    struct frame_table table;
    struct text notes = {0};
    struct failure failure;
    bool loaded = title_load(arguments[0], &options, &table, &notes, &failure);
    print_notes("trace", &notes);
    if (!loaded)
        return command_failed("trace", &failure);
    trace_write(&table, stdout);
    frames_free(&table);
    return EXIT_SUCCESS;
}
