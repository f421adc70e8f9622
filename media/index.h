/* Frame tables from media files. The file is untrusted, so libavformat parses it in a child
 * process with limits on time and memory, which can do nothing but ask its parent for bytes. */
#pragma once

#include "base/failure.h"
#include "staging/frames.h"

#include <sys/types.h>

enum { MEDIA_SNIFF_BYTES = 1024 };

/* Whether a file that starts with these bytes (MEDIA_SNIFF_BYTES, or all of it) is worth indexing.
 */
bool media_sniff(const uint8_t *start, size_t length);

struct media_source {
    uint64_t size;
    void *context;
    /* Blocks for as long as it likes, and returns at least one byte, or -1 to end the indexing. */
    ssize_t (*read)(void *context, void *buffer, size_t length, uint64_t offset);
    /* Optional. Called once, on learning that the container has no complete index: from then on
     * the reads run through the whole file, front to back. Returning false ends the indexing. */
    bool (*begin_scan)(void *context);
};

/* Blocks until it is done; safe from several threads at once. A truncated or corrupt file fails. */
bool media_index(const struct media_source *source, struct frame_table *table,
                 struct failure *failure);
