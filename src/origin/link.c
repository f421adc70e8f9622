#include "origin/link.h"

#define PIECE_SECONDS 0.1
#define PIECE_MIN (4 * KIB)
#define SLACK_SECONDS 0.06
#define BACKGROUND_WAIT 0.03 /* within the slack, so that jobs alone can still fill the link */

uint64_t link_piece(const struct link *link, double latency)
{
    if (!link->rate)
        return UINT64_MAX;
    double seconds = fmax(PIECE_SECONDS, latency / 3);
    return max_u64(PIECE_MIN, (uint64_t)((double)link->rate / 8 * seconds));
}

double link_ready_at(const struct link *link, enum link_class class)
{
    if (!link->rate)
        return 0;
    double piece_time = (double)link_piece(link, 0) * 8 / (double)link->rate;
    const double delays[] = {
        [LINK_STAGED] = -2.5 * piece_time,
        [LINK_PLAY] = 0,
        [LINK_BACKGROUND] = BACKGROUND_WAIT,
    };
    return link->pace.free_at + delays[class];
}

void link_book(struct link *link, uint64_t bytes, double now)
{
    if (link->rate)
        pace_book(&link->pace, bytes, link->rate, SLACK_SECONDS, now);
}

void link_refund(struct link *link, uint64_t bytes)
{
    if (link->rate)
        link->pace.free_at -= (double)bytes * 8 / (double)link->rate;
}
