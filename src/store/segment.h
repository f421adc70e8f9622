/* A segment: the held bytes of one window of a title, packed end to end in a file that never
 * changes once it is published. Its checksum covers the bytes, the title and the places that they
 * belong in, so damage to the catalog's record shows up just like damage to the file. */
#pragma once

#include "base/extents.h"
#include "store/disk.h"

/* Part of the cache folder's format. */
#define WINDOW_SIZE (2 * MIB)

struct segment {
    uint64_t file, title, checksum;
    struct extents extents; /* not empty, and all in one window */
};

static inline struct extent window_bounds(uint64_t index)
{
    return (struct extent){index * WINDOW_SIZE, (index + 1) * WINDOW_SIZE};
}

static inline uint64_t segment_window(const struct segment *segment)
{
    return segment->extents.items[0].start / WINDOW_SIZE;
}

/* Where in the file the title's byte at `offset` lies. */
static inline uint64_t segment_place(const struct segment *segment, uint64_t offset)
{
    return extents_bytes_within(&segment->extents, (struct extent){0, offset});
}

enum segment_health {
    SEGMENT_SOUND,
    SEGMENT_DAMAGED,     /* missing, unreadable, or not the bytes that were written */
    SEGMENT_UNAVAILABLE, /* the process is short of descriptors or memory; try again */
};

/* Opens the file and checks its length. */
enum segment_health segment_open(const struct disk *disk, const struct segment *segment,
                                 struct blob **blob, struct failure *failure);
/* Reads it all into `packed`, of WINDOW_SIZE bytes, and checks the checksum. */
enum segment_health segment_verify(const struct segment *segment, const struct blob *blob,
                                   uint8_t *packed, struct failure *failure);
/* A verified copy in memory, if it can be had without waiting for the disk; or else NULL. */
struct blob *segment_glance(const struct disk *disk, const struct segment *segment);
/* Gives `segment` a file number and a checksum, and returns a draft of `packed`, not yet synced.
 * `twin`, if not NULL, is a scratch file of just those bytes, which may serve as the draft. */
struct blob *segment_write(const struct disk *disk, struct segment *segment, const uint8_t *packed,
                           struct blob *twin, struct failure *failure);
