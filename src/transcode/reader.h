/* Reads from the cache as a player does, but on a thread that may block. None of these is called
 * with the hub's lock. */
#pragma once

#include "stream/stream.h"

#include <pthread.h>

#define READER_ALL_MAX (16 * MIB)

/* Asked now and then, with the lock held, whether there is still a point in waiting. */
typedef bool reader_patience(void *context);

struct reader {
    struct hub *hub;
    reader_patience *is_wanted;
    void *context;

    struct stream *stream; /* NULL while it is closed */
    const struct reply *reply;
    struct extent left; /* of the reply's body */
    struct span span;
    pthread_cond_t bell;
    bool has_rung;
};

/* Waits for the reply. Takes over the request, which may be NULL. False if it is no longer wanted,
 * or memory ran out. `manner` is as for stream_open_with. */
bool reader_open(struct reader *reader, struct request *request, struct stream_manner manner);
/* At least one byte of what is left, or else 0. */
size_t reader_read(struct reader *reader, void *buffer, size_t length);
/* Appends all that is left. False if that fails, or is over READER_ALL_MAX. */
bool reader_read_all(struct reader *reader, struct text *bytes);
/* Accepts one that is closed. */
void reader_close(struct reader *reader);
