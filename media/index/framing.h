/* From a file's packets and outline to its frame table. Pure. */
#pragma once

#include "media/index/outline.h"
#include "staging/frames.h"

enum { PACKETS_MAX = 4 * FRAMES_MAX, STREAMS_MAX = 256 };

/* Of picture or sound. */
struct packet {
    uint64_t offset;
    double time; /* at which it is decoded, or failing that shown */
    uint8_t stream;
    bool video, key;
};

struct packets {
    struct packet *items; /* each stream's in their own order */
    size_t count, capacity;
    uint64_t end; /* of the last frame, unless the outline shows header before that */
};

bool packets_add(struct packets *packets, const struct packet *packet, struct failure *failure);

/* Fills in the table's frames. Reorders the packets. */
bool framing_make(struct packets *packets, const struct outline *outline, struct frame_table *table,
                  struct failure *failure);
