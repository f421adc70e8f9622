/* In the indexer's process: libavformat, opened so that it can read nothing but the input. */
#pragma once

#include "media/index/container.h"

#include <libavformat/avformat.h>

struct feed {
    const struct container *container;
    struct input *input;
    struct outline *outline;
    bool scan;                /* read all, in order, and step the outline along */
    struct index_place place; /* all that libavformat sees */

    AVFormatContext *format;
    AVIOContext *io;
    uint64_t position, run_start; /* where it reads, and where it last sought */
    bool broken;                  /* the outline has failed, and given its reason */
};

/* Each that fails leaves its reason in the outline's failure. */
bool feed_open(struct feed *feed);
/* Takes a scan's outline through what libavformat left unread. */
bool feed_finish(struct feed *feed);
/* Puts one of libavformat's error codes into words, and returns false. */
bool feed_failed(const struct feed *feed, int error);
void feed_close(struct feed *feed);
