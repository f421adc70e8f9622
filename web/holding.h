/* A copy of what the server knows and holds of one indexed title. */
#pragma once

#include "web/api.h"

struct holding {
    char *path;
    struct frame_table table;
    struct extents held, header, staged;
    uint64_t cutoff;
    double duration;
};

/* For the call's "path" parameter; refuses the call if there is no such title. Free the holding,
 * which begins zeroed, whatever the outcome. */
bool holding_read(struct holding *holding, struct call *call);
void holding_free(struct holding *holding);

static inline struct extent frame_extent(const struct frame *frame)
{
    return (struct extent){frame->offset, frame->offset + frame->size};
}
