/* Which renditions suit a client, if any does better than the source. Pure. */
#pragma once

#include "media/transcode/cutlist.h"

/* Bandaru's rule: transcoding pays when the time that it takes, Tp = source * jobs / throughput, is
 * less than the time that it saves on the way to the client. Any one unit of size will do. */
bool adapt_pays(double source, double result, double jobs, double throughput, double client_rate);

struct offer {
    const struct profile *profile;
    struct shape shape;
    double speed; /* seconds of it that one worker makes in a second */
};

struct adapt_terms {
    uint64_t source_rate;
    double jobs;                 /* for each worker, with this one */
    double client_rate;          /* 0 if it is not known */
    const struct profile *limit; /* the heaviest that the client takes, or NULL */
    bool saves_data;
    bool needs_playlist; /* it could not play the source in a playlist's place */
};

/* Keeps those to offer at the front, the lightest first, and returns how many. With none, the
 * client is better off with the source. */
size_t adapt_choose(struct offer *offers, size_t count, const struct adapt_terms *terms);
