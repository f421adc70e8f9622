#include "play/playhead.h"

#include <math.h>

/* How far the play can go before it needs another segment. */
static double limit_of(const struct playhead *playhead)
{
    double limit = INFINITY;
    for (size_t i = 0; i < playhead->track_count; i++)
        if (!playhead->has_ended[i])
            limit = fmin(limit, playhead->reached[i]);
    return limit;
}

double playhead_at(const struct playhead *playhead, double now)
{
    double running = playhead->shown + now - playhead->shown_at;
    return fmin(running, playhead->has_begun ? limit_of(playhead) : -1);
}

/* Moves on to `now`, and counts the time for which there was nothing to show. */
static void catch_up(struct playhead *playhead, double now)
{
    struct score *score = &playhead->score;
    double late = playhead->shown + now - playhead->shown_at - limit_of(playhead);
    if (late > 0) {
        score->stalls += playhead->stalled_for == 0;
        playhead->stalled_for += late;
        score->stall_time += late;
        score->longest_stall = fmax(score->longest_stall, playhead->stalled_for);
    }
    playhead->shown = playhead_at(playhead, now);
    playhead->shown_at = now;
}

void playhead_arrive(struct playhead *playhead, size_t track, double reached, bool is_last,
                     double now)
{
    if (playhead->has_begun)
        catch_up(playhead, now);
    playhead->reached[track] = reached;
    playhead->has_ended[track] = is_last;
    if (limit_of(playhead) > playhead->shown)
        playhead->stalled_for = 0;
    if (!playhead->has_begun && limit_of(playhead) > 0) {
        playhead->has_begun = true;
        playhead->score.first_frame = now;
        playhead->score.start_delay = playhead->shown_at = fmax(playhead->shown_at, now);
    }
}
