/* Runs share nothing but their workload, so each thread takes the next that is left. */
#include "replay/simulation.h"

#include "base/cores.h"

#include <math.h>
#include <pthread.h>

enum { THREADS_MAX = 256 };

struct sweep {
    const struct workload *workload;
    const struct effort *effort;
    struct run *runs;
    size_t count;

    pthread_mutex_t mutex; /* guards the rest */
    size_t taken;
    uint64_t requests_done;
    bool failed;
    struct failure *failure;
};

static bool pulse(void *context, size_t requests)
{
    struct sweep *sweep = context;
    const struct effort *effort = sweep->effort;
    pthread_mutex_lock(&sweep->mutex);
    sweep->requests_done += requests;
    double all = (double)sweep->workload->spool.count * (double)sweep->count;
    bool goes_on = !sweep->failed &&
                   (!effort->progress ||
                    effort->progress(effort->context, fmin((double)sweep->requests_done / all, 1)));
    pthread_mutex_unlock(&sweep->mutex);
    return goes_on;
}

static void *work(void *context)
{
    struct sweep *sweep = context;
    pthread_mutex_lock(&sweep->mutex);
    while (!sweep->failed && sweep->taken < sweep->count) {
        struct run *run = &sweep->runs[sweep->taken++];
        struct failure failure;
        pthread_mutex_unlock(&sweep->mutex);
        bool done = simulation_run(sweep->workload, run, pulse, sweep, &failure);
        pthread_mutex_lock(&sweep->mutex);
        if (!done && !sweep->failed)
            failure_set(sweep->failure, "%s", failure.text);
        sweep->failed |= !done;
    }
    pthread_mutex_unlock(&sweep->mutex);
    return NULL;
}

bool replay_sweep(const struct workload *workload, struct run *runs, size_t count,
                  const struct effort *effort, struct failure *failure)
{
    struct sweep sweep = {workload,          effort, runs, count, PTHREAD_MUTEX_INITIALIZER,
                          .failure = failure};
    size_t wanted = cores_count_workers(effort->threads, THREADS_MAX);
    pthread_t others[THREADS_MAX];
    size_t started = 0;
    while (started + 1 < min_u64(wanted, count) &&
           pthread_create(&others[started], NULL, work, &sweep) == 0)
        started++;
    work(&sweep);
    while (started > 0)
        pthread_join(others[--started], NULL);
    pthread_mutex_destroy(&sweep.mutex);
    return !sweep.failed;
}
