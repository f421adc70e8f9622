/* A capped link, and who gets it first. Pure.
 *
 * There is no queue. All traffic is booked on one schedule, and a more urgent class may book while
 * the schedule is still further in debt, so it always gets in before a less urgent one can. */
#pragma once

#include "origin/pace.h"

enum link_class {
    LINK_STAGED,     /* a staged stream, within its cutoff */
    LINK_PLAY,       /* a first play, or a reader that waits for more than its cutoff */
    LINK_BACKGROUND, /* staging jobs */
};

struct link {
    uint64_t rate; /* bits a second; 0 for no cap */
    struct pace pace;
};

/* The earliest time at which this class may ask for more. */
double link_ready_at(const struct link *link, enum link_class class);
/* The most to ask for at once, so that nobody waits long behind it. */
uint64_t link_piece(const struct link *link, double latency);
void link_book(struct link *link, uint64_t bytes, double now);
/* For bytes that were booked and will not come. */
void link_refund(struct link *link, uint64_t bytes);
