/* What a viewer of segments sees, given when each came. A play shows only what all its tracks have
 * whole. Pure: times are seconds from the first request. */
#pragma once

#include "play/score.h"

enum { PLAYHEAD_TRACKS_MAX = 2 }; /* a video and its audio */

struct playhead {
    size_t track_count;
    double reached[PLAYHEAD_TRACKS_MAX]; /* play time that each track has whole */
    bool has_ended[PLAYHEAD_TRACKS_MAX];
    double shown, shown_at; /* play time as of a moment; it begins as 0 at the start delay */
    double stalled_for;     /* so far, if it is stalled */
    bool has_begun;
    struct score score;
};

/* The play time being shown; below 0 before it starts. */
double playhead_at(const struct playhead *playhead, double now);
void playhead_arrive(struct playhead *playhead, size_t track, double reached, bool is_last,
                     double now);
