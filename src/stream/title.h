/* A title is one version of one object at an origin, video or not.
 *
 * It is in the library from its first reply until it is retired: replaced, purged, or left with
 * nothing. Whoever is reading a retired title goes on alone, and nothing of it is stored any more.
 * A reply that may not be stored is a title that was never in the library. Streams, fills, plays
 * and windows each hold a reference, and so does the library until the catalog has forgotten it. */
#pragma once

#include "http/range.h"
#include "stream/course.h"
#include "stream/head.h"
#include "stream/hub.h"

/* Stored in the catalog: the numbers must not change. */
enum title_flag {
    TITLE_GUARDED = 1,         /* the origin must authorise each viewer */
    TITLE_ONE_PIECE = 2,       /* nothing proves that two replies are of the same bytes */
    TITLE_IGNORES_RANGES = 4,  /* the origin has sent all of it when asked for part */
    TITLE_MISTAKES_RANGES = 8, /* the origin has sent some other part */
    TITLE_EXAMINED = 16,       /* it has frames, or `reason` says why it never will */
    TITLE_RENDITION = 32,
    TITLE_PLAYLIST = 64,
    TITLE_FINAL = 128,        /* a playlist that has been read, and is not live */
    TITLE_SHELTERED = 256,    /* it is reserved; see shelter.h */
    TITLE_WANTED_WHOLE = 512, /* the same, and all of it counts as staged */
    TITLE_DERIVED = 1024,     /* see derived.h */
};

struct title {
    struct hub *hub;
    unsigned references, flags;
    uint64_t id;
    char *key, *variant;
    struct origin *origin;
    uint64_t origin_digest; /* of the one that it came from, which a restart may have changed */
    struct head *head;
    uint64_t size; /* SIZE_UNKNOWN until a reply with no length has ended */
    double created, last_used;
    uint64_t era; /* in which the origin last vouched for it; see trust.h */
    bool retired, replaced;

    struct cache_title *entry; /* NULL while its size is unknown, and once it is retired */
    struct extents present;    /* what can be read without the origin: segments and buffers */
    struct list windows, buffers, streams, fills, plays;

    struct plan *plan;
    char format[16];
    char *reason; /* why it has no plan, or NULL */
    bool indexing;
    struct extents passed;         /* what has been fetched while there was no plan to judge it */
    bool is_scouted, is_fragment;  /* a fragment is a relayed part of an object */
    struct request *scout_request; /* on whose behalf it waits for a scout */
    struct programme *programme;   /* a playlist's */

    /* A rendition's. Its `plan` has the segments end to end, and `spread` is the engine's. */
    struct course *course;
    struct plan *spread;
    struct list members, escorts;
    unsigned tours, unplanned_sizes; /* see rendition_note_member */
    uint64_t saved_edition;
    double saved_at;
    bool was_played;
    /* A member's, whose `entry` is its rendition's. */
    struct title *rendition;
    size_t part;

    struct text unsaved_frames; /* encoded, until the catalog has them */
    bool record_unsaved, plan_unsaved, is_recorded;

    struct table_link by_key, by_source;
    struct list in_hub, in_changed, in_rescored, in_hollow, in_members, in_scouting, in_plan;
};

/* A title that is in no library. It takes its own hold on `head`. NULL when memory runs out. */
struct title *title_create(struct hub *hub, const char *key, struct origin *origin,
                           struct head *head, uint64_t size);
struct title *title_hold(struct title *title);
/* Accepts NULL. */
void title_release(struct title *title);

/* Has the keeper look at it in its next round; title_changed has it write the record too. */
void title_review(struct title *title);
void title_changed(struct title *title);
/* For a change to nothing but its scores, which are written at leisure. */
void title_rescored(struct title *title);

void title_set_head(struct title *title, struct head *head);
void title_set_reason(struct title *title, const char *reason);

static inline bool title_is_foreign(const struct title *title)
{
    return title->origin_digest != title->origin->digest;
}

/* Whether bytes from another reply may be joined to those that it has. */
bool title_is_joinable(const struct title *title);
/* Whether any part of it can be fetched by itself, which a plan counts on. */
bool title_takes_ranges(const struct title *title);
bool title_has(const struct title *title, struct extent range);

static inline bool title_has_byte(const struct title *title, uint64_t offset)
{
    return title_has(title, (struct extent){offset, offset + 1});
}

/* How much of `range` is header or staged, which without a plan is all of it. */
uint64_t title_planned_bytes(const struct title *title, struct extent range);
/* What one stream of it counts on, in bits a second. */
uint64_t title_cutoff(const struct title *title);

/* The plan and the offsets by which the engine knows it. */
const struct plan *title_engine_plan(const struct title *title);
uint64_t title_base(const struct title *title);
struct extent title_spread(const struct title *title, struct extent range);
