#include "transcode/state.h"

#include "base/clock.h"
#include "base/cores.h"
#include "transcode/stock.h"
#include "transcode/task.h"

#include <stdio.h>
#include <stdlib.h>

static bool start_workers(struct transcoder *transcoder, struct failure *failure)
{
    for (; transcoder->workers_started < transcoder->worker_count; transcoder->workers_started++) {
        pthread_t *thread = &transcoder->workers[transcoder->workers_started];
        int error = pthread_create(thread, NULL, tasks_work, transcoder);
        if (error)
            return fail(failure, "cannot start a thread: %s", strerrordesc_np(error));
        pthread_setname_np(*thread, "weir-foreman");
    }
    return true;
}

struct transcoder *transcoder_start(struct hub *hub, const struct settings *settings,
                                    struct failure *failure)
{
    struct transcoder *transcoder = calloc(1, sizeof *transcoder);
    if (!transcoder) {
        failure_set(failure, "out of memory");
        return NULL;
    }
    transcoder->hub = hub;
    transcoder->worker_count =
        cores_count_workers(settings->transcode_workers, TRANSCODE_WORKERS_MAX);
    list_init(&transcoder->tasks);
    pthread_cond_init(&transcoder->bell, NULL);
    pthread_cond_init(&transcoder->news, NULL);
    if (profiles_parse(settings->renditions, &transcoder->profiles, failure) &&
        start_workers(transcoder, failure))
        return transcoder;
    transcoder_stop(transcoder);
    return NULL;
}

void transcoder_stop(struct transcoder *transcoder)
{
    if (!transcoder)
        return;
    struct hub *hub = transcoder->hub;
    hub_lock(hub);
    transcoder->stopping = true;
    pthread_cond_broadcast(&transcoder->bell);
    while (transcoder->commissions > 0)
        pthread_cond_wait(&transcoder->news, &hub->lock);
    hub_unlock(hub);
    for (size_t i = 0; i < transcoder->workers_started; i++)
        pthread_join(transcoder->workers[i], NULL);
    hub_lock(hub);
    tasks_clear(transcoder);
    hub_unlock(hub);
    free(transcoder);
}

void transcoder_note_rate(struct transcoder *transcoder, const char *client, double rate)
{
    hub_lock(transcoder->hub);
    gauge_note(transcoder->client_rates, hub_hash(transcoder->hub, client), rate);
    hub_unlock(transcoder->hub);
}

static void report_job(const struct task *task, struct transcode_job *job)
{
    const struct product *product = &task->product;
    snprintf(job->path, sizeof job->path, "%s", product->original->title->key);
    snprintf(job->profile, sizeof job->profile, "%s",
             product->profile ? product->profile->name : "");
    job->time = (double)product->order.start / TICKS;
    job->elapsed = clock_now() - task->since;
    job->is_ahead = task->waiters == 0;
}

void transcoder_report(struct transcoder *transcoder, struct transcode_report *report)
{
    *report = (struct transcode_report){0};
    if (!transcoder)
        return;
    hub_lock(transcoder->hub);
    report->counters = transcoder->counters;
    report->profiles = transcoder->profiles;
    report->workers = transcoder->worker_count;
    report->held_bytes = stock_held_bytes(transcoder->hub);
    report->speed = transcoder->speed;
    report->last_failure = transcoder->last_failure;
    list_each (struct task, task, &transcoder->tasks, in_transcoder) {
        report->queued += task->state == TASK_QUEUED;
        if (task->state == TASK_RUNNING)
            report_job(task, &report->jobs[report->running++]);
    }
    hub_unlock(transcoder->hub);
}
