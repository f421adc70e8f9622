/* An escort runs ahead of one player through a rendition, fetching the holes of the segments that
 * come next. It has a leg, which is a stream, in each segment that is on its way. The player's own
 * requests and the legs share one pace, so together they draw the rendition's part of the cutoff.
 *
 * A request that no escort expects is a seek or a switch. It gets a new escort, and the viewer's
 * others pause until they are heard from again, which they will be if they belong to someone else
 * behind the same address. */
#pragma once

#include "stream/walk.h"

enum { LEGS_MAX = 6 };

struct leg {
    struct stream *stream;
    size_t stretch;
    bool is_under_way;
};

struct escort {
    struct play *play;
    struct request *model; /* the player's latest, whose fields the legs use */
    struct pace pace;
    size_t first, at, next; /* stretches: where it began, the player's, and the next leg's */
    struct extent covered;  /* those from `at` to `next`, as the engine has them */
    struct leg legs[LEGS_MAX];
    size_t leg_count;
    unsigned readers, failures;
    double began, heard_at;
    bool is_paused;
    struct list in_hub, in_rendition;
};

/* For a player's stream that has joined a rendition's play. */
void escort_join(struct stream *stream);
/* On the pump's thread. Returns when to call it again. */
double escorts_advance(struct hub *hub, double now);
void escorts_dismiss(struct hub *hub);
