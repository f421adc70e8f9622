/* What a transcoding process and its parent say to each other. The parent sends a struct
 * transcode_order; from then on the child asks, and the parent answers. */
#pragma once

#include "media/transcode/transcode.h"

enum { TRANSCODE_READ_MAX = 64 << 10 };

enum transcode_message_kind {
    TRANSCODE_READ_HEADER, /* answered by an int64_t, and that many bytes */
    TRANSCODE_READ_MEDIA,  /* the same */
    TRANSCODE_END,         /* `length` bytes follow: the result, or else a reason */
};

struct transcode_message {
    uint32_t kind, outcome;
    uint64_t offset, length;
};
