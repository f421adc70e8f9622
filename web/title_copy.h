/* A copy of what the server knows and holds of one indexed title. */
#pragma once

#include "stream/control.h"

struct title_copy {
    char *path;
    struct frame_table table;
    struct extents held, header, staged;
    uint64_t cutoff;
    double duration;
};

/* False if there is no such title. The copy begins zeroed, and is freed whatever the outcome. */
bool title_copy_read(struct title_copy *title, struct hub *hub, const char *path);
void title_copy_free(struct title_copy *title);

static inline struct extent frame_extent(const struct frame *frame)
{
    return (struct extent){frame->offset, frame->offset + frame->size};
}
