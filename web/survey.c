#include "web/survey.h"

#include "base/clock.h"
#include "web/worker.h"

#include <stdlib.h>

#define PATIENCE 0.5
#define REST_FACTOR 4
#define IDLE_PERIOD 3600

struct survey {
    survey_maker *make;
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
    struct survey *survey = context;
    pthread_mutex_lock(&survey->mutex);
    bool wanted = survey->computing;
    survey->expired &= !wanted;
    pthread_mutex_unlock(&survey->mutex);
    if (!wanted)
        return;

    double began = clock_now();
    json_t *result = survey->make(survey->context, &survey->worker.stopping);
    double ended = clock_now();

    pthread_mutex_lock(&survey->mutex);
    json_decref(survey->result);
    survey->result = result;
    survey->made_at = ended;
    survey->good_until = ended + REST_FACTOR * (ended - began);
    survey->computing = survey->expired;
    pthread_cond_broadcast(&survey->finished);
    pthread_mutex_unlock(&survey->mutex);
}

struct survey *survey_start(survey_maker *make, void *context, struct failure *failure)
{
    struct survey *survey = calloc(1, sizeof *survey);
    if (!survey) {
        failure_set(failure, "out of memory");
        return NULL;
    }
    survey->make = make;
    survey->context = context;
    survey->worker =
        (struct worker){.chore = compute, .context = survey, .period = IDLE_PERIOD, .yields = true};
    pthread_mutex_init(&survey->mutex, NULL);
    pthread_cond_init(&survey->finished, NULL);
    if (worker_start(&survey->worker, failure))
        return survey;
    free(survey);
    return NULL;
}

void survey_stop(struct survey *survey)
{
    if (!survey)
        return;
    worker_stop(&survey->worker);
    json_decref(survey->result);
    free(survey);
}

json_t *survey_report(struct survey *survey)
{
    double now = clock_now();
    pthread_mutex_lock(&survey->mutex);
    survey->computing |= survey->expired || now >= survey->good_until;
    if (survey->computing)
        worker_wake(&survey->worker);
    while (survey->computing && clock_now() < now + PATIENCE)
        clock_wait_until(&survey->finished, &survey->mutex, now + PATIENCE);
    json_t *report = json_pack("{sb so so?}", "computing", survey->computing, "age_s",
                               json_measure(survey->result ? clock_now() - survey->made_at : 0),
                               "result", json_deep_copy(survey->result));
    pthread_mutex_unlock(&survey->mutex);
    return report;
}

void survey_expire(struct survey *survey)
{
    pthread_mutex_lock(&survey->mutex);
    survey->expired = true;
    pthread_mutex_unlock(&survey->mutex);
}
