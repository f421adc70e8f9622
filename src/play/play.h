/* A headless player. It reads a title over HTTP as a real one does, in real time, notes when each
 * byte comes, and decodes nothing. It asks for no byte that a viewer would not. */
#pragma once

#include "base/failure.h"
#include "play/score.h"

#include <stdatomic.h>

#define PLAY_START_DELAY 1.0
#define PLAY_BUFFER 30.0

enum { PLAY_AHEAD = 3, PLAY_AHEAD_MAX = 1000 };

struct play_options {
    const char *url;
    /* Optional: the title's frames, from a copy. Without them they are found in the bytes as those
     * come, and only a file with an index can be played from the middle. */
    const struct frame_table *frames;
    double seek, seconds; /* as score_span takes them */
    double start_delay;
    double buffer;             /* how far it reads ahead of what it shows, in seconds */
    double timeout;            /* as in remote_options */
    bool quick;                /* leave once the last frame has come: the score is settled then */
    const atomic_bool *cancel; /* optional */

    /* For a playlist, in place of `frames` and `buffer`. */
    const char *rendition; /* as for playlist_choose */
    uint64_t ahead;        /* segments fetched beyond the one that shows; at least 1 */
};

struct play_report {
    struct score score;
    uint64_t requests;
    bool needs_frames; /* after a failure: it was asked to seek in a file with no index */
};

/* Blocks for as long as the play lasts; safe from several threads at once. */
bool play(const struct play_options *options, struct play_report *report, struct failure *failure);
/* The same for an HLS or DASH playlist. Each segment of the video counts as a frame. */
bool play_segments(const struct play_options *options, struct play_report *report,
                   struct failure *failure);
