/* A play is one viewer's run of requests for one title. Players seek, probe and reconnect, so
 * counting requests would make a title look popular for being awkward to play. A viewer is known by
 * address, and a request from the top starts a new play if the last is half over or still running.
 */
#pragma once

#include "stream/request.h"
#include "stream/title.h"

#define PLAY_GAP 30.0 /* of silence, which ends a play */

struct play {
    struct title *title;
    char client[CLIENT_MAX];
    struct cache_play *score;
    unsigned streams, readers_from_top;
    uint64_t delivered;
    double began; /* wall time */
    double idle_since;
    bool is_first;   /* of its rendition */
    bool is_current; /* the one that its viewer's next request joins */
    struct table_link by_viewer;
    struct list in_title, in_idle;
};

/* NULL when memory runs out. */
struct play *play_join(struct title *title, const char *client, bool from_top);
/* The one that play_join would give, or NULL if it would begin another. */
const struct play *play_under_way(const struct title *title, const char *client, bool from_top);
void play_leave(struct play *play);
void play_serve(struct play *play, struct extent bytes, bool from_cache);

/* Whether a rendition is still being fetched for the first time, and so as fast as it can be. */
bool play_is_eager(const struct play *play);

/* Ends the plays that have been idle since before `time`. */
void plays_expire(struct hub *hub, double time);
/* As the title enters the engine, and before it leaves. */
void plays_begin_scoring(struct title *title);
void plays_end_scoring(struct title *title);
