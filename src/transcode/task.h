/* A task is the making of one product, for all who want it. Those that a player is waiting for go
 * first. An ended task lingers, so that its goods are not made twice if the cache has no room for
 * them, and a source that cannot be decoded is not tried at every request. */
#pragma once

#include "transcode/state.h"
#include "transcode/stock.h"

enum task_state { TASK_QUEUED, TASK_RUNNING, TASK_ENDED };

struct task {
    struct transcoder *transcoder;
    struct product product; /* with a hold on its original */
    enum task_state state;
    double since; /* in that state; once ended, since it was last of use */
    unsigned waiters;

    struct goods goods; /* with no blob if it failed */
    unsigned status;
    struct failure failure;
    bool is_passing; /* its failure need not recur, so a new request tries again */
    struct list in_transcoder;
};

/* The product's task, to be waited for and then left. NULL if too many are waiting. */
struct task *task_join(struct transcoder *transcoder, const struct product *product);
void task_leave(struct task *task);
/* Has the product made when there is time, unless it is at hand. */
void task_suggest(struct transcoder *transcoder, const struct product *product);

/* For a worker. Lets go of the lock meanwhile. Leaves the task with goods, or with a failure. */
void task_run(struct task *task);

/* How many tasks each worker would have, with one more; at least 1. */
double tasks_load(const struct transcoder *transcoder);
bool tasks_are_overloaded(const struct transcoder *transcoder);

/* A worker's thread. */
void *tasks_work(void *transcoder);
void tasks_clear(struct transcoder *transcoder);
