/* What reading a stream gives. */
#pragma once

#include "store/blob.h"

#define SPAN_MAX (256 * KIB) /* so that a stream's position stays close to its player's */

/* A run of a title's bytes that lie together in one blob, on which the span has a hold. */
struct span {
    struct blob *blob;
    uint64_t place, length;
};

static inline void span_drop(struct span *span)
{
    blob_release(span->blob);
    span->blob = NULL;
}

/* Moves `length` of its bytes to `out`. A span that is used up, or cannot be read, is dropped. */
static inline bool span_take(struct span *span, void *out, size_t length)
{
    bool is_read = blob_read(span->blob, out, length, span->place);
    span->place += length;
    span->length -= length;
    if (!is_read || span->length == 0)
        span_drop(span);
    return is_read;
}

enum stream_result { STREAM_READY, STREAM_WAIT, STREAM_END, STREAM_FAILED };

/* Called with the hub locked, from any thread, once for each wait. */
typedef void stream_waker(void *context);
