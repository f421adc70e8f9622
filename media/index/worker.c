/* The indexer's process: it finds one file's frames, sends them to its parent, and ends. */
#include "media/index/index.h"

#include "media/child.h"
#include "media/index/demux.h"
#include "media/index/protocol.h"
#include "media/playlist/playlist.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define FIRST_READ (4 * KIB)
#define MEMORY_MAX (2 * GIB)
#define CPU_SECONDS 30
#define BYTES_PER_CPU_SECOND (10 * MIB) /* each adds a second to that */

static bool find_packets(struct demux *demux)
{
    struct outline *outline = demux->outline;
    struct index_place place = {0};
    if (demux->container->find_index &&
        !demux->container->find_index(demux->input, outline, &place))
        return false;
    if (place.end > place.start && !demux_index(demux, place))
        return false;
    if (demux->packets.count > 0)
        return true;
    outline_free(outline);
    *outline = (struct outline){.size = outline->size, .failure = outline->failure};
    return demux_scan(demux);
}

static bool find_frames(struct input *input, struct frame_table *table, struct failure *failure)
{
    if (input->size == 0)
        return fail(failure, "the file is empty");
    const uint8_t *start = input_at(input, 0, MEDIA_SNIFF_BYTES, FIRST_READ);
    if (!start)
        return fail(failure, "out of memory");
    const struct container *container = container_recognise(start, input->end);
    if (!container && playlist_sniff(start, input->end))
        return fail(failure, "the file is a playlist; to read it as one, give --rendition best");
    if (!container)
        return fail(failure, "the file is in no video or audio format that weir knows");

    struct outline outline = {.size = input->size, .failure = failure};
    struct demux demux = {.container = container,
                          .input = input,
                          .outline = &outline,
                          .failure = failure,
                          .format = container->name};
    bool found = find_packets(&demux) && framing_make(&demux.packets, &outline, table, failure);
    if (found) {
        table->file_size = input->size;
        snprintf(table->format, sizeof table->format, "%s", demux.format);
        if (input->stopped && table->count > 1)
            table->count--; /* the last one was cut short */
    }
    free(demux.packets.items);
    outline_free(&outline);
    return found;
}

static bool tell(enum index_request_kind kind, const void *data, size_t length)
{
    struct index_request request = {.kind = kind, .length = length};
    return child_send(CHILD_SOCKET, &request, sizeof request) &&
           child_send(CHILD_SOCKET, data, length);
}

static bool index_file(const struct index_terms *terms, struct text *encoded,
                       struct failure *failure)
{
    struct child_limits limits = {.cpu_seconds = CPU_SECONDS + terms->size / BYTES_PER_CPU_SECOND,
                                  .memory = MEMORY_MAX,
                                  .urgent = terms->urgent};
    if (!child_limit(&limits))
        return fail(failure, "cannot set limits on the file's parser");
    child_seal();

    struct input input = {.size = terms->size};
    struct frame_table table = {0};
    bool found = find_frames(&input, &table, failure);
    if (found)
        frames_encode(&table, encoded);
    frames_free(&table);
    free(input.window);
    return found && (!encoded->failed || fail(failure, "out of memory"));
}

int media_index_child(int count, char **arguments)
{
    (void)count, (void)arguments;
    struct index_terms terms;
    if (!child_begin() || !tell(INDEX_OPEN, NULL, 0) ||
        !child_receive(CHILD_SOCKET, &terms, sizeof terms)) {
        fputs("weir: only weir itself runs " MEDIA_INDEX_COMMAND "\n", stderr);
        return EXIT_FAILURE;
    }
    struct text encoded = {0};
    struct failure failure;
    bool told = index_file(&terms, &encoded, &failure)
                    ? tell(INDEX_TABLE, encoded.data, encoded.length)
                    : tell(INDEX_FAILURE, failure.text, strlen(failure.text));
    text_free(&encoded);
    return told ? EXIT_SUCCESS : EXIT_FAILURE;
}
