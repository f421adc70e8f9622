/* What reading a stream gives. */
#pragma once

#include "store/blob.h"

#define SPAN_MAX (256 * KIB) /* so that a stream's position stays close to its player's */

/* A run of a title's bytes that lie together in one blob, on which the span has a hold. */
struct span {
    struct blob *blob;
    uint64_t place, length;
};

enum stream_result { STREAM_READY, STREAM_WAIT, STREAM_END, STREAM_FAILED };

/* Called with the hub locked, from any thread, once for each wait. */
typedef void stream_waker(void *context);
