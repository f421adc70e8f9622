/* A scout reads a title on a thread of its own, where it may block and parse: a video's frames
 * (indexer.c), a playlist (programme_reader.c), or the index of a file of segments
 * (segment_index_reader.c). */
#pragma once

#include "stream/walk.h"

#include <sys/types.h>

#define SCOUT_GLANCE 0.1

struct scout {
    struct hub *hub;
    struct title *title;
    struct stream *stream; /* NULL if memory ran out */
    pthread_cond_t bell;
    bool is_scanning;
    double deadline;      /* after which it waits for no more bytes; 0 for never */
    const char *deferral; /* why it gave up for now, if it did */
    /* Optional. Called now and then while the next byte is missing. */
    void (*on_wait)(struct scout *scout);
};

/* Without the lock. Waits for at least one byte. Returns 0 at the end, and -1 with a deferral. */
ssize_t scout_read(void *scout, void *buffer, size_t length, uint64_t offset);

/* What scouts do. Each is called with the lock held, also when the scout is deferred from the
 * start, and leaves the title ready to be queued again. */
void indexer_scout(struct scout *scout);
void programme_scout(struct scout *scout);
void segment_index_scout(struct scout *scout);
