/* A made-up workload: a library of any size from a few traces, and plays of it. The same recipe
 * gives the same workload. */
#pragma once

#include "replay/shelf.h"

struct recipe {
    uint64_t titles;     /* how many to cut; 0 takes the shelf's files as they are */
    double title_length; /* seconds; each is from half to one and a half times this */
    uint64_t title_rate; /* bits a second */
    double rate_spread;  /* each title's mean rate is within this share of that */

    uint64_t plays;
    double gap;          /* mean seconds from one play to the next; 0 for USUAL_PLAY_GAP */
    double zipf;         /* the title of rank n is played in proportion to 1 / n^zipf */
    double drift;        /* the share of titles that trade ranks in a day */
    double seeks, stops; /* the shares of plays that begin mid-title, and that end early */
    uint64_t seed;
};

bool generate_workload(struct workload *workload, struct shelf *shelf, const struct recipe *recipe,
                       struct failure *failure);
