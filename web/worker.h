/* A thread that does one chore again and again: after each period, and whenever it is woken. */
#pragma once

#include "base/failure.h"

#include <pthread.h>
#include <stdatomic.h>

struct worker {
    /* Set before worker_start. */
    void (*chore)(void *context);
    void *context;
    double period;
    bool yields; /* to every other thread: for long computations */

    atomic_bool stopping; /* a long chore looks at this now and then */
    bool started, woken;
    pthread_t thread;
    pthread_mutex_t mutex;
    pthread_cond_t condition;
};

bool worker_start(struct worker *worker, struct failure *failure);
void worker_wake(struct worker *worker);
/* Waits for the chore in hand. Does nothing to a worker that never started. */
void worker_stop(struct worker *worker);
