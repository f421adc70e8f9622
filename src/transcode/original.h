/* An original is one version of a source, as one viewer has been allowed to have it. Whatever is
 * read of it is asked for with that viewer's own fields. It never changes once it is made. */
#pragma once

#include "stream/title.h"
#include "transcode/reader.h"

#include <sys/types.h>

struct original {
    unsigned references;
    struct request *viewer;
    char *target;
    struct title *title;
    struct head *head;
    struct fields personal; /* what the origin said to this viewer alone */
    uint64_t size;
    uint64_t version; /* 0 if nothing tells one version from another */
    uint64_t tag;     /* the version of this variant */
    bool is_shared;   /* what is made of it may be stored, and given to whoever may have it */
    bool is_guarded, is_playlist;
};

/* Why there is none. */
struct refusal {
    unsigned status;
    struct failure reason;
    struct fields fields;
};

#define refuse(refusal, code, ...)                                                                 \
    ((refusal)->status = (code), fail(&(refusal)->reason, __VA_ARGS__))

/* Without the lock. */
struct original *original_ask(struct reader *reader, struct request *viewer, const char *target,
                              struct refusal *refusal);
struct original *original_hold(struct original *original);
/* Accepts NULL. */
void original_release(struct original *original);

bool original_forbids_transforms(const struct original *original);

/* The rest are called without the lock. */
bool original_read_all(const struct original *original, struct reader *reader, struct text *bytes);

/* A demuxer's way through an original. */
struct original_reading {
    const struct original *original;
    struct reader reader;
    uint64_t position;
    uint64_t stride; /* how much it last asked for */
    bool is_media;
    struct failure failure;
};

/* As struct transcode_source wants it. Only media counts as a play of the original. */
ssize_t original_read(struct original_reading *reading, void *buffer, size_t length,
                      uint64_t offset, bool is_media);
