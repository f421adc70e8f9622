/* The services within one run. Each is the server's own, from src/services. */
#pragma once

#include "replay/replay.h"
#include "replay/spool.h"

struct simulation;

struct serving {
    bool is_on; /* any of them */
    struct balancer balancer;
    struct class_count counted[CLASSES_MAX];

    struct sizer *sizer;
    uint64_t plays, plays_out_of_reach; /* that count */
    double size_sum;
    struct class_count tenths[10];

    bool *is_stale; /* each title's held bytes, under validate */
    uint64_t valid_hits, invalid_hits, misses, messages;
};

/* After the engine has been made. */
bool serving_open(struct simulation *simulation, struct failure *failure);
/* Before the engine hears of the play. */
void serving_note_play(struct simulation *simulation, const struct record *play, bool counts);
/* Returns whether the cache hears of it now. */
bool serving_note_update(struct simulation *simulation, const struct record *update, bool counts);
void serving_conclude(const struct simulation *simulation, struct outcome *outcome);
void serving_close(struct simulation *simulation);
