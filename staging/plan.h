/* A frame table and a cutoff in, the byte extents to hold out. Pure: no I/O, clock or threads. */
#pragma once

#include "base/extents.h"
#include "base/failure.h"
#include "staging/frames.h"

enum staging { STAGING_CC, STAGING_OC, STAGING_OC_SEEK, STAGING_NONE };
enum layout { LAYOUT_GOP, LAYOUT_FRAME };

/* Indexed by their enums, and ended by NULL. */
extern const char *const staging_names[], *const layout_names[];

/* In any letter case. The failure lists the choices. */
bool staging_parse(const char *name, enum staging *staging, struct failure *failure);
bool layout_parse(const char *name, enum layout *layout, struct failure *failure);

/* The share of the cutoff that the server, and so the replayer, leaves to protocols. */
#define PLAN_USUAL_OVERHEAD 0.05

struct plan_terms {
    enum staging staging;
    enum layout layout;
    uint64_t cutoff; /* bits a second */
    double start_delay, read_ahead;
    bool segmented; /* each frame is a segment, due whole when it starts to play */
    /* What a real link costs. With all three at zero the recurrence applies as it stands. */
    double latency;         /* from a request to its first byte */
    double overhead;        /* the share of the cutoff that protocols use up */
    uint32_t hole_overhead; /* bytes that each hole costs in a multipart reply (frame layout) */
};

/* What a policy can evict by itself: a frame, or under the gop layout a group. */
struct plan_unit {
    uint64_t offset;
    double time;
};

struct plan {
    struct plan_terms terms;
    struct extents header, staged; /* disjoint; the rest of the file is left at the origin */
    struct plan_unit *units;       /* in file order; each ends where the next begins */
    size_t unit_count;
    uint64_t file_size, frame_count;
    uint64_t frames_end;  /* where the last unit ends; only header lies beyond */
    uint64_t buffer_need; /* the most origin bytes that a stream must hold ahead of its player */
    double duration, link_utilisation;
};

/* NULL when memory runs out. */
struct plan *plan_make(const struct frame_table *table, const struct plan_terms *terms);
void plan_free(struct plan *plan);

/* Between file offsets and play time, interpolated within a unit. Offsets before the first frame
 * are at time 0; times past the end are at `file_size`. */
double plan_time_at(const struct plan *plan, uint64_t offset);
uint64_t plan_offset_at(const struct plan *plan, double time);

/* The index of the last unit that begins at or before this offset, or else 0. */
size_t plan_unit_at(const struct plan *plan, uint64_t offset);
/* Where a unit ends: the next one, or after the last the end of the frames. */
struct plan_unit plan_unit_after(const struct plan *plan, size_t index);

/* Part of the catalog's format. Decoding trusts nothing, and returns NULL on nonsense. */
void plan_encode(const struct plan *plan, struct text *out);
struct plan *plan_decode(const void *data, size_t length);
