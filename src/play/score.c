#include "play/score.h"

#include <math.h>

struct frame_span score_span(const struct frame_table *table, double seek, double seconds)
{
    struct frame_span span = {0};
    for (size_t i = 0; seek > 0 && i < table->count; i++) {
        if (table->frames[i].key && table->frames[i].time <= seek + SCORE_ROUNDING)
            span.first = i;
    }
    double until =
        seconds > 0 ? table->frames[span.first].time + seconds - SCORE_ROUNDING : INFINITY;
    span.end = span.first + 1;
    while (span.end < table->count && table->frames[span.end].time < until)
        span.end++;
    return span;
}

struct score score_play(const struct frame_table *table, struct frame_span span,
                        const struct arrival *arrivals, double start_delay)
{
    struct score score = {.position = table->frames[span.first].time};
    for (size_t i = span.first; i < span.end; i++) {
        const struct frame *frame = &table->frames[i];
        while (arrivals->end < frame->offset + frame->size)
            arrivals++;
        if (i == span.first) {
            score.first_frame = arrivals->time;
            score.start_delay = fmax(start_delay, arrivals->time);
        }
        score.played = frames_end_time(table, i) - score.position;
        score.frames++;
        score.bytes += frame->size;
        double late = arrivals->time - (score.start_delay + score.played + score.stall_time);
        if (late > 1e-9) {
            score.stalls++;
            score.stall_time += late;
            score.longest_stall = fmax(score.longest_stall, late);
        }
    }
    return score;
}
