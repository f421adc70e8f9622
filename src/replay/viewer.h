/* One play, with the fetch that runs ahead of it.
 *
 * It goes through its title a stretch at a time. At a turn it offers the engine what it fetched of
 * the last stretch, and sees what is held of the next. Between turns it needs only a rate, and
 * reckons when each frame arrives. As in `weir play`, a frame is due when its showing would end,
 * and one that is late holds up all that follow. */
#pragma once

#include "replay/simulation.h"

/* Counts the bytes of a set below a rising offset. */
struct cursor {
    size_t index;
    uint64_t passed;
};

struct stretch {
    size_t first, end;    /* its frames */
    struct extents holes; /* what must come from the origin */
    struct cursor cursor; /* in `holes` */
    double fetched;       /* how many bytes of them have come */
    double own_share;     /* of those, the part that no other play is fetching anyway */
    bool is_staged;       /* all that the plan wants held is held */
};

struct viewer {
    struct simulation *simulation;
    const struct cut *cut;
    struct showing *showing;
    struct cache_title *title;
    struct cache_play *play;
    struct list link, title_link;
    struct heap_link node;

    size_t first, end; /* it watches these frames */
    size_t frame;      /* the first that is not known to have arrived */
    size_t stride;     /* frames in about a second */
    struct stretch stretch;

    double began, leaves_at; /* the latter is INFINITY until its last frame has arrived */
    double clock;            /* how far the fetch has been reckoned */
    double shift;            /* from the title's time to the clock's; each stall adds to it */

    bool counts, abandoned;
    uint64_t bytes, missed_bytes, planned_bytes, missed_planned_bytes;
    double origin_bytes, start_delay, stall_time;
};

/* NULL when memory runs out. */
struct viewer *viewer_arrive(struct simulation *simulation, const struct record *request,
                             bool counts);
/* Fetches at `rate` bytes a second, until `until` or its next turn. Returns the bytes that this
 * cost the link. */
double viewer_fetch(struct viewer *viewer, double until, double rate);
bool viewer_wants_turn(const struct viewer *viewer);
/* False if it is done, and should leave. */
bool viewer_take_turn(struct viewer *viewer, double now);
/* How long it has stood still so far, before its first frame or in stalls. */
double viewer_waited(const struct viewer *viewer, double now);
/* Adds it to the tally, and frees it. One that has frames yet to come has given up. */
void viewer_leave(struct viewer *viewer, double now);
