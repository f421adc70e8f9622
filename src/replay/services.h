/* The services within one run. Each is the server's own, from src/services. */
#pragma once

#include "replay/replay.h"
#include "replay/spool.h"

struct simulation;

struct services {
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
bool services_open(struct simulation *simulation, struct failure *failure);
/* Before the engine hears of the play. */
void services_note_play(struct simulation *simulation, const struct record *play, bool counts);
/* Returns whether the cache hears of it now. */
bool services_note_update(struct simulation *simulation, const struct record *update, bool counts);
void services_conclude(const struct simulation *simulation, struct outcome *outcome);
void services_close(struct simulation *simulation);
