/* A player's request, as the port sees it: open, wait for the reply, read spans, close. These take
 * the hub's lock themselves and never wait. When one says to wait, the waker is called once there
 * is a point in asking again. */
#pragma once

#include "stream/reply.h"
#include "stream/span.h"

struct hub;
struct stream;

/* Takes its own hold on the request. NULL when memory runs out. */
struct stream *stream_open(struct hub *hub, struct request *request, stream_waker *wake,
                           void *context);

/* For streams that are not a player's plain request of an origin. */
struct stream_manner {
    /* Optional. In place of routing and lookup, with the hub locked: sooner or later it must answer
     * the stream (lookup_answer) or fail it. */
    void (*look)(struct stream *stream, const void *context);
    const void *context;
    bool is_inner; /* weir itself reads it, so it is no part of what players are sent */
};

struct stream *stream_open_with(struct hub *hub, struct request *request, stream_waker *wake,
                                void *context, struct stream_manner manner);

/* NULL means wait. A reply is only given once its first bytes are at hand, so that a failure until
 * then can still be told as one. They come in `first`: all of a single range if it lies in one
 * blob, or else a part. The reply lasts as long as the stream. */
const struct reply *stream_reply(struct stream *stream, struct span *first);

/* The next bytes of `wanted`, which is what is left of one of the reply's ranges. */
enum stream_result stream_read(struct stream *stream, struct extent wanted, struct span *span);

/* A span could not be read, so the title's segments are checked again before their next use. */
void stream_distrust(struct stream *stream);

struct stream_totals {
    uint64_t bytes_from_cache, bytes_from_origin;
    bool is_segmented; /* it read a playlist, or a segment of HLS or DASH */
};

/* The waker is not called after this. */
struct stream_totals stream_close(struct stream *stream);
