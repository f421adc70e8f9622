/* Frame tables from media files. The file is untrusted, so libavformat parses it in a child
 * process with limits on time and memory, which can do nothing but ask its parent for bytes. */
#pragma once

#include "base/failure.h"
#include "staging/frames.h"

#include <sys/types.h>

enum {
    MEDIA_SNIFF_BYTES = 1024,
    MEDIA_READ_MAX = 4 << 20, /* the most that one read asks for */
    MEDIA_ENOUGH = -2,        /* from a read during a scan: the frames so far will do */
};

/* From its first MEDIA_SNIFF_BYTES, or all of it: whether a file is worth indexing. */
bool media_sniff(const uint8_t *start, size_t length);

struct media_source {
    uint64_t size;
    void *context;
    /* Blocks for as long as it likes, and returns at least one byte, or -1 to end the indexing.
     * It is never asked for bytes past the end. */
    ssize_t (*read)(void *context, void *buffer, size_t length, uint64_t offset);
    /* Optional. Called once, on learning that the container has no complete index: from then on
     * the reads run through the whole file, front to back. Returning false ends the indexing. */
    bool (*begin_scan)(void *context);

    /* The rest is optional, and serves a player that times its reads. */
    bool urgent; /* parse at the caller's priority, not below it */
    /* Gives the size, in place of the field, once the child is ready to read. */
    bool (*open)(void *context, uint64_t *size);
    /* Before each read of a scan: how much play time the bytes so far hold. */
    void (*progress)(void *context, double seconds);
};

/* Blocks until it is done; safe from several threads at once. A truncated or corrupt file fails. */
bool media_index(const struct media_source *source, struct frame_table *table,
                 struct failure *failure);

/* The same for a local file, and for a `location` that is either that or an HTTP(S) URL. The reason
 * for a failure does not repeat the name. */
bool media_index_file(const char *path, struct frame_table *table, struct failure *failure);
bool media_index_location(const char *location, struct frame_table *table, struct failure *failure);

/* The child's side. A program that indexes must run this when its first argument is the command. */
#define MEDIA_INDEX_COMMAND "index-child"
int media_index_child(int count, char **arguments);
