/* Transcoding, a segment at a time. The source is untrusted, so each piece of work has a process of
 * its own, with limits on time and memory, which can do nothing but ask its parent for bytes. */
#pragma once

#include "media/transcode/cutlist.h"

#include <sys/types.h>

enum {
    TRANSCODE_EDITION = 1, /* of cutlists and segments; those of two editions are never joined */
    TRANSCODE_CPU_SECONDS = 120,
    TRANSCODE_SECONDS = 300,
    TRANSCODE_RESULT_MAX = 64 << 20,
};

/* With an empty `end` it asks for the cutlist, and of the facts only the size is needed. */
struct transcode_order {
    struct source_facts facts;
    struct shape shape;
    int64_t start, end;
    bool is_last; /* it takes in whatever follows `end` */
};

struct transcode_source {
    void *context;
    /* Blocks, and returns at least one byte, or -1. `is_media` is false for headers and probes. */
    ssize_t (*read)(void *context, void *buffer, size_t length, uint64_t offset, bool is_media);
    /* Asked several times a second. */
    bool (*is_wanted)(void *context);
};

enum transcode_outcome {
    TRANSCODE_DONE,
    TRANSCODE_UNDECODABLE,
    TRANSCODE_UNEQUIPPED, /* a plug-in is missing */
    TRANSCODE_UNREAD,     /* the source failed, or the work was no longer wanted */
    TRANSCODE_OVERRUN,    /* of a limit on time */
    TRANSCODE_DIED,       /* another try may work */
};

struct transcode_result {
    struct text bytes; /* MPEG-TS with H.264 and AAC, or a cutlist that has been checked */
    double cpu_seconds;
    struct failure failure;
};

/* Blocks until it is done; safe from several threads at once. The caller frees the bytes. */
enum transcode_outcome transcode_run(const struct transcode_order *order,
                                     const struct transcode_source *source,
                                     struct transcode_result *result);

/* The child's side. */
#define TRANSCODE_COMMAND "transcode-child"
int transcode_child(int count, char **arguments);
