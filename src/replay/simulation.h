/* One run, as its files share it.
 *
 *   simulation.c  the engine, the requests in turn, and the outcome
 *   audience.c    the plays under way: whose turn it is, and who gets the link
 *   services.c    the services that are on
 *   viewer.c      one play: what it lacks, when that arrives, and whether it stalls */
#pragma once

#include "base/list.h"
#include "cache/cache.h"
#include "replace/heap.h"
#include "replay/services.h"
#include "replay/workload.h"

/* Sums over the requests that are counted. */
struct tally {
    uint64_t requests, hits, stalled, abandoned;
    double bytes, cached_bytes; /* that the requests asked for */
    double origin_bytes;
    double staged_hits; /* the sum of each request's share, over `staged_requests` */
    uint64_t staged_requests;
    double stall_time, start_delay, stream_time;
    double first_time, last_time;
};

/* A title within one run. It is planned when it is first played. */
struct showing {
    struct plan *plan;
    struct list viewers;
};

/* In the order in which they get the link. Those that had enough go first in each class, so that
 * what they leave is shared among the rest. */
enum queue { QUEUE_STAGED, QUEUE_STAGED_HUNGRY, QUEUE_OTHER, QUEUE_OTHER_HUNGRY, QUEUE_COUNT };

struct simulation {
    const struct workload *workload;
    const struct scenario *scenario;
    struct cache *cache;
    struct cache_title **titles;
    struct showing *showings; /* NULL for objects */
    struct tally tally;
    struct services services;
    bool out_of_memory;

    size_t viewer_count;
    struct heap turns;               /* with no link: the viewers, by the time of their next turn */
    struct list queues[QUEUE_COUNT]; /* with one: the viewers, */
    double now;                      /* and the time up to which it has been shared out */
};

/* Told of each batch of requests that is done; false stops the run. */
typedef bool simulation_pulse(void *context, size_t requests);
bool simulation_run(const struct workload *workload, struct run *run, simulation_pulse *pulse,
                    void *context, struct failure *failure);

void audience_open(struct simulation *simulation);
void audience_admit(struct simulation *simulation, const struct record *request, bool counts);
/* Plays on up to `time`; with INFINITY, until everyone has left. */
void audience_advance(struct simulation *simulation, double time);
/* Sends away whoever is left. */
void audience_close(struct simulation *simulation);
