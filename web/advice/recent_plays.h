/* The latest plays, as the port for players saw them. One client's requests that carry on from
 * each other make one play; a seek begins another. HLS and DASH are left out, as the replayer
 * models only files. Kept in memory only. Safe from any thread. */
#pragma once

#include "web/player.h"

enum { RECENT_PLAYS_MAX = 20000 };

struct recent_play {
    char *target;
    uint64_t viewer; /* a hash of the client and the target */
    struct extent sent;
    double began, ended;
};

struct recent_plays;

struct recent_plays *recent_plays_create(void);
void recent_plays_destroy(struct recent_plays *plays);

void recent_plays_observe(struct recent_plays *plays, const struct access_record *record);
/* Changes whenever the plays do. */
uint64_t recent_plays_revision(struct recent_plays *plays);
/* Plays are numbered from 0 as they come, and the last RECENT_PLAYS_MAX of them are kept. */
uint64_t recent_plays_count(struct recent_plays *plays);
/* False for one that is not kept. The caller frees the copy's target. */
bool recent_plays_copy(struct recent_plays *plays, uint64_t number, struct recent_play *copy);
