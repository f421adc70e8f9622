/* The inside of a stream: one reader's walk through a title's held bytes and holes.
 *
 * A stream is first looking its title up (lookup.c), then attached to it. While bytes ahead of it
 * are missing it is on the pump's schedule (schedule.c). A player's stream may then rest for a
 * while after its reply has ended, in case the player comes back for more (rest.c). */
#pragma once

#include "stream/play.h"
#include "stream/stream.h"
#include "stream/window.h"

enum stream_role { ROLE_PLAYER, ROLE_SCOUT, ROLE_JOB, ROLE_ESCORT };

struct stream {
    struct hub *hub;
    struct request *request;
    enum stream_role role;
    stream_waker *wake;
    void *context;
    struct stream_manner manner;

    struct reply reply;
    unsigned lookups;
    uint64_t first_piece; /* the most that its lookup is to ask for; 0 for no limit of its own */
    bool has_followed;    /* another's lookup, which it does only once */
    bool is_committed;    /* the reply's head has gone out, so a fault can only cut it */

    struct title *title;
    struct play *play; /* of the title, or of its rendition */
    struct escort *escort;
    struct blob *substitute; /* a playlist as rewritten, which it reads in place of the title */
    bool has_programme;
    struct extent range;    /* what is left to read; its start is the stream's position */
    uint64_t start;         /* where the walk began */
    uint64_t limit;         /* how far to fetch, which for a player in stride is past the range */
    struct extents *wanted; /* a job's: the only bytes to fetch */
    uint64_t bytes_from_cache, bytes_from_origin;
    double began, waited_at, rested_at;
    bool is_pinning, is_demanding, is_waiting, is_resting, is_from_top;
    bool is_passive;    /* it fetches nothing, and reads what others do */
    bool is_background; /* it gives way to plays */
    bool is_held_back;  /* an earlier leg of its escort has yet to ask for all it needs */

    /* The schedule's. */
    double due;
    struct pace pace;
    struct meter meter;
    uint64_t reach, claimed_to; /* how far it may fetch ahead, and how far it has */
    uint64_t allowance;         /* it can ask for more once no more than this is on its way */
    bool is_eager;              /* it began before there was a plan, so it is never paced */
    bool is_paced, is_late, is_short;
    uint64_t blocked_at;
    double blocked_since, retry_at;

    /* What is wrong. A stream has failed once `failure_status` is set. */
    unsigned failures, failure_status;
    bool is_refused, has_timed_out;
    bool should_look_again;
    struct failure reason;

    struct list in_readers, in_lookup, in_title, in_schedule, in_rest;
};

/* Takes its own hold on `request`. NULL when memory runs out. */
struct stream *walk_create(struct hub *hub, struct request *request, enum stream_role role);
void walk_destroy(struct stream *stream);

void walk_attach(struct stream *stream, struct title *title);
void walk_detach(struct stream *stream);
/* Makes the stream read `range` next. */
void walk_seek(struct stream *stream, struct extent range);
/* Leaves its fetches to finish without it, and lets the title be evicted. */
void walk_stand_down(struct stream *stream);

/* Ends its pin and its demand. */
void walk_let_go(struct stream *stream);
/* Ceases to count among its play's readers from the top. */
void walk_leave_top(struct stream *stream);

/* Whether more of the title's bytes are likely to come soon. */
bool walk_title_is_busy(const struct title *title);

/* Its own, or the one that it shares with its escort. */
struct pace *walk_pace(struct stream *stream);

/* Has the pump look at the stream soon. */
void walk_enlist(struct stream *stream);
void walk_enlist_all(struct title *title);
/* After a segment has changed: those that waited for it, or counted on it, look again. */
void walk_reconsider(struct title *title);
/* For a stream that the pump itself looks after: makes a wake ring the pump. */
void walk_wake_pump(struct stream *stream);
void walk_wake(struct stream *stream);
/* Wakes the title's streams that were waiting for a byte that is now there. */
void walk_wake_ready(struct title *title);
PRINTF_LIKE(3) void walk_fail(struct stream *stream, unsigned status, const char *format, ...);

/* The next run of the range, without moving past it. After STREAM_WAIT the waker is called. */
enum stream_result walk_peek(struct stream *stream, struct span *span, bool *from_cache);
void walk_advance(struct stream *stream, uint64_t length);
