#include "web/worker.h"

#include "base/clock.h"

#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

enum { NICENESS = 10 };

static void *work(void *context)
{
    struct worker *worker = context;
    if (worker->yields)
        setpriority(PRIO_PROCESS, (id_t)gettid(), NICENESS);
    while (!worker->stopping) {
        worker->chore(worker->context);
        double deadline = clock_now() + worker->period;
        pthread_mutex_lock(&worker->mutex);
        while (!worker->woken && clock_now() < deadline)
            clock_wait_until(&worker->condition, &worker->mutex, deadline);
        worker->woken = false;
        pthread_mutex_unlock(&worker->mutex);
    }
    return NULL;
}

bool worker_start(struct worker *worker, struct failure *failure)
{
    pthread_mutex_init(&worker->mutex, NULL);
    pthread_cond_init(&worker->condition, NULL);
    int error = pthread_create(&worker->thread, NULL, work, worker);
    worker->started = !error;
    return !error || fail(failure, "cannot start a thread: %s", strerror(error));
}

void worker_wake(struct worker *worker)
{
    pthread_mutex_lock(&worker->mutex);
    worker->woken = true;
    pthread_cond_signal(&worker->condition);
    pthread_mutex_unlock(&worker->mutex);
}

void worker_stop(struct worker *worker)
{
    if (!worker->started)
        return;
    worker->stopping = true;
    worker_wake(worker);
    pthread_join(worker->thread, NULL);
    worker->started = false;
}
