/* The latest plays, as the port for players saw them. One client's requests that carry on from
 * each other make one play; a seek begins another. Kept in memory only. Safe from any thread. */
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
/* Fills `copies`, which has room for PLAYS_MAX, newest first. The caller frees each target. */
size_t plays_copy(struct plays *plays, struct recent_play *copies);
