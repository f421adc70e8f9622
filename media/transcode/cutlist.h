/* What has to be known of a source to transcode any segment of it alone, and the shape that a
 * profile gives it. Pure. Times are in ticks from the source's first picture or sound. */
#pragma once

#include "base/profile.h"
#include "base/text.h"

enum {
    TICKS = 90000, /* in a second */
    CUTS_MAX = 25000,
    SIDE_MAX = 8192,
    NO_TRACK = -1,
};

/* Stored in the cache as it lies in memory. A change to it needs a new TRANSCODE_EDITION. */
struct source_facts {
    uint64_t size;
    int64_t zero;        /* on the source's own clock */
    int64_t sound_start; /* the first packet's time, in its track's own units */
    int32_t video_track, sound_track;
    uint32_t width, height;
    uint32_t pixel_shape[2], frame_rate[2]; /* as fractions */
    uint32_t turns;                         /* clockwise quarters */
    uint32_t sample_rate, channels;
    uint32_t count; /* of segments */
};

struct cutlist {
    struct source_facts facts;
    int64_t cuts[]; /* where each segment begins, and the last ends */
};

/* Appends the cuts for a source of this duration. They fall on `keys`, which rise, and where those
 * are far apart or unknown, at even steps from the last. */
void cutlist_choose_cuts(const int64_t *keys, size_t count, int64_t duration, struct text *cuts);
/* The bytes as a cutlist, or NULL if they make no sense. */
const struct cutlist *cutlist_check(const void *bytes, size_t length);
/* The source's mean, in bits a second. */
uint64_t cutlist_rate(const struct cutlist *cutlist);

static inline double cutlist_seconds(const struct cutlist *cutlist, size_t segment)
{
    return (double)(cutlist->cuts[segment + 1] - cutlist->cuts[segment]) / TICKS;
}

/* One profile, fitted to one source. A rate is 0 for a track that is left out. */
struct shape {
    uint32_t width, height; /* as shown: upright, with square pixels */
    uint32_t sample_rate, channels;
    uint64_t video_rate, sound_rate;
    uint64_t bandwidth; /* of a segment at its peak, with its container */
};

/* False if the source has no track that the profile keeps. */
bool cutlist_shape(const struct cutlist *cutlist, const struct profile *profile,
                   struct shape *shape);
