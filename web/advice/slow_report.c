#include "web/advice/slow_report.h"

#include "base/clock.h"
#include "web/worker.h"

#include <stdlib.h>

#define PATIENCE 0.5
#define REST_FACTOR 4
#define IDLE_PERIOD 3600

struct slow_report {
    slow_report_maker *make;
    void *context;
    struct worker worker;

    pthread_mutex_t mutex;
    pthread_cond_t finished;
    json_t *result;
    double made_at, good_until;
    bool computing, expired;
};

static void compute(void *context)
{
    struct slow_report *slow = context;
    pthread_mutex_lock(&slow->mutex);
    bool wanted = slow->computing;
    slow->expired &= !wanted;
    pthread_mutex_unlock(&slow->mutex);
    if (!wanted)
        return;

    double began = clock_now();
    json_t *result = slow->make(slow->context, &slow->worker.stopping);
    double ended = clock_now();

    pthread_mutex_lock(&slow->mutex);
    json_decref(slow->result);
    slow->result = result;
    slow->made_at = ended;
    slow->good_until = ended + REST_FACTOR * (ended - began);
    slow->computing = slow->expired;
    pthread_cond_broadcast(&slow->finished);
    pthread_mutex_unlock(&slow->mutex);
}

struct slow_report *slow_report_start(slow_report_maker *make, void *context,
                                      struct failure *failure)
{
    struct slow_report *slow = calloc(1, sizeof *slow);
    if (!slow) {
        failure_set(failure, "out of memory");
        return NULL;
    }
    slow->make = make;
    slow->context = context;
    slow->worker =
        (struct worker){.chore = compute, .context = slow, .period = IDLE_PERIOD, .yields = true};
    pthread_mutex_init(&slow->mutex, NULL);
    pthread_cond_init(&slow->finished, NULL);
    if (worker_start(&slow->worker, failure))
        return slow;
    free(slow);
    return NULL;
}

void slow_report_stop(struct slow_report *slow)
{
    if (!slow)
        return;
    worker_stop(&slow->worker);
    json_decref(slow->result);
    free(slow);
}

json_t *slow_report_get(struct slow_report *slow)
{
    double now = clock_now();
    pthread_mutex_lock(&slow->mutex);
    slow->computing |= slow->expired || now >= slow->good_until;
    if (slow->computing)
        worker_wake(&slow->worker);
    while (slow->computing && clock_now() < now + PATIENCE)
        clock_wait_until(&slow->finished, &slow->mutex, now + PATIENCE);
    json_t *report = json_pack("{sb so so?}", "computing", slow->computing, "age_s",
                               json_measure(slow->result ? clock_now() - slow->made_at : 0),
                               "result", json_deep_copy(slow->result));
    pthread_mutex_unlock(&slow->mutex);
    return report;
}

void slow_report_expire(struct slow_report *slow)
{
    pthread_mutex_lock(&slow->mutex);
    slow->expired = true;
    pthread_mutex_unlock(&slow->mutex);
}
