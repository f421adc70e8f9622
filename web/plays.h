/* The latest plays, as the port for players saw them. One client's requests that carry on from
 * each other make one play; a seek begins another. HLS and DASH are left out, as the replayer
 * models only files. Kept in memory only. Safe from any thread. */
#pragma once

#include "web/player.h"

enum { PLAYS_MAX = 20000 };

struct recent_play {
    char *target;
    uint64_t viewer; /* a hash of the client and the target */
    struct extent sent;
    double began, ended;
};

struct plays;

struct plays *plays_create(void);
void plays_destroy(struct plays *plays);

void plays_observe(struct plays *plays, const struct access_record *record);
/* Changes whenever the plays do. */
uint64_t plays_revision(struct plays *plays);
/* Plays are numbered from 0 as they come, and the last PLAYS_MAX of them are kept. */
uint64_t plays_count(struct plays *plays);
/* False for one that is not kept. The caller frees the copy's target. */
bool plays_copy(struct plays *plays, uint64_t number, struct recent_play *copy);
