/* The replayer: a simulated clock, origin link and player around the server's own engine.
 *
 * Fill a workload, finish it, and replay it under any number of scenarios. A finished workload is
 * only read, so threads may share it. The same workload and scenario give the same outcome. */
#pragma once

#include "base/failure.h"
#include "services/balancer.h"
#include "services/sizer.h"
#include "staging/plan.h"

struct workload;

struct request {
    double time;          /* seconds, from any beginning */
    uint32_t title;       /* titles count from 0, in the order in which they were added */
    float start, seconds; /* from the key frame at or before `start`; 0 seconds is to the end */
    bool is_update;       /* no play: the title changed at the origin */
};

/* NULL when memory runs out. */
struct workload *workload_create(void);
/* Takes over the table, which has at least one frame, even on failure. */
bool workload_add_title(struct workload *workload, struct frame_table *table,
                        struct failure *failure);
/* In any order. Past some tens of thousands they go to an unlinked file in $TMPDIR. */
bool workload_add_request(struct workload *workload, struct request request,
                          struct failure *failure);
bool workload_finish(struct workload *workload, struct failure *failure);
void workload_free(struct workload *workload);

struct scenario {
    const char *policy, *policy_options; /* as the engine takes them; borrowed */
    uint64_t cache_size;
    bool keep_spare;
    struct plan_terms terms;
    uint64_t link;   /* bits a second for all plays together; with 0 each gets just its cutoff */
    double patience; /* on a link, a viewer who has waited this long in all leaves; 0 for an hour */
    double warmup;   /* the share of requests, from the first, that are not counted */
    uint64_t seed;

    const struct classes *classes; /* NULL for none; else the workload's, borrowed */
    struct balancer_terms class_terms;
    struct sizer_terms size_terms; /* with a target of 0 for no tuning; the most is `cache_size` */
    enum consistency consistency;  /* under ttl, an update drops its title at no cost */
    uint64_t message_size;
};

static inline bool scenario_has_services(const struct scenario *scenario)
{
    return scenario->classes || scenario->size_terms.target > 0 ||
           scenario->consistency != CONSISTENCY_TTL;
}

struct class_outcome {
    uint64_t requests;
    double hit_ratio, share, weight; /* the last as it ended */
};

/* docs/replay.md defines each. */
struct outcome {
    uint64_t requests, hits, stalled, abandoned;
    uint64_t bytes, origin_bytes;
    double hit_ratio, byte_hit_ratio, staged_hit_ratio;
    double link_utilisation;
    double stalled_share, stall_time, stall_time_per_play, start_delay;

    struct class_outcome classes[CLASSES_MAX];
    double class_deviation;
    uint64_t valid_hits, invalid_hits, misses;
    uint64_t message_bytes, link_bytes; /* the latter with the origin's */
    uint64_t mean_size;                 /* of the tuned capacity, over requests */
    double out_of_reach_share;          /* of requests, at which the tuner said so */
    double tenths[10];                  /* the hit ratio in each tenth of the requests */
};

struct run {
    struct scenario scenario;
    struct outcome outcome;
};

/* How to go about it. Zeroed: on every core, in silence. */
struct effort {
    unsigned threads; /* with 1, all the work is done by the caller's own thread */
    /* Optional. Called many times a second, by one thread at a time, with the share that is done.
     * Returning false ends the work as a failure. */
    bool (*progress)(void *context, double done);
    void *context;
};

/* Fills in the outcome of each run. */
bool replay_sweep(const struct workload *workload, struct run *runs, size_t count,
                  const struct effort *effort, struct failure *failure);

enum { ADVICE_RUNS_MAX = 32 };

struct advice {
    struct run best;
    struct run whole_lru;             /* an ordinary cache of the same size, to compare with */
    struct run runs[ADVICE_RUNS_MAX]; /* all that were tried at that size, best first */
    size_t count;
    bool reached; /* whether `best` meets the target, if there was one */
};

/* The cutoff and staging that stall least, which may be whole titles. The policy is as `given`, or
 * lru or fir. With no link the cutoff is kept: it is then all that is known of the origin. */
bool replay_advise(const struct workload *workload, const struct scenario *given,
                   const struct effort *effort, struct advice *advice, struct failure *failure);
/* The same for the least disk with which no more than a `target` share of plays stall. */
bool replay_advise_disk(const struct workload *workload, const struct scenario *given,
                        double target, const struct effort *effort, struct advice *advice,
                        struct failure *failure);
