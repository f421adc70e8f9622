/* What a viewer would have seen, given when each byte came. Pure. */
#pragma once

#include "staging/frames.h"

/* Times are printed to the millisecond, and one that is typed back must find the same frame. */
#define SCORE_ROUNDING 0.0005

/* All that the play needs below `end` had come by `time`, in seconds from the first request. */
struct arrival {
    uint64_t end;
    double time;
};

/* The frames from `first` up to, and not including, `end`. */
struct frame_span {
    size_t first, end;
};

struct score {
    double position, played; /* where in the title it began, and how much of it was shown */
    double first_frame;      /* when that had come whole */
    double start_delay;      /* when it began to play */
    uint64_t frames, bytes;
    uint64_t stalls; /* frames that came late; each holds up all that follow */
    double stall_time, longest_stall;
};

/* From the last key frame at or before `seek`, for `seconds` or, if that is 0, to the end. */
struct frame_span score_span(const struct frame_table *table, double seek, double seconds);

/* The arrivals rise, and reach the end of the span. */
struct score score_play(const struct frame_table *table, struct frame_span span,
                        const struct arrival *arrivals, double start_delay);
