/* In the indexer's process: a file's packets, as libavformat finds them. */
#pragma once

#include "media/index/container.h"
#include "media/index/framing.h"

struct demux {
    const struct container *container;
    struct input *input;
    struct outline *outline;
    struct failure *failure;
    /* What is found. */
    struct packets packets;
    const char *format;
};

/* From the container's own index. Finds no packets if that turns out to be incomplete. */
bool demux_index(struct demux *demux, struct index_place place);
/* From the whole file, read once from front to back, which also fills in the outline. */
bool demux_scan(struct demux *demux);
