/* What the indexer and its parent say to each other. The child asks, and the parent answers. */
#pragma once

#include "base/common.h"

enum index_request_kind {
    INDEX_OPEN,    /* answered by a struct index_terms */
    INDEX_READ,    /* answered by an int64_t: MEDIA_ENOUGH, or the number of bytes that follow */
    INDEX_SCAN,    /* not answered */
    INDEX_TABLE,   /* the last: `length` bytes of an encoded frame table follow */
    INDEX_FAILURE, /* the last: `length` bytes of a reason follow */
};

struct index_request {
    uint32_t kind, length;
    uint64_t offset;
    double seconds; /* scanned so far */
};

struct index_terms {
    uint64_t size, urgent;
};
