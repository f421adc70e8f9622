#include "web/stager.h"

#include "base/clock.h"
#include "base/hours.h"
#include "base/list.h"
#include "base/log.h"
#include "web/worker.h"

#include <stdlib.h>
#include <string.h>

enum {
    ACTIVE_MAX = 64,
    ACTIVE_IN_BATCH = 4, /* few, so that closing hours and a cancellation soon take effect */
    BATCHES_MAX = 1000,  /* unfinished; as many that have ended are remembered */
    FAILURES_KEPT = 100,
    BATCHES_REPORTED = 50,
};
#define TICK 0.05
#define SAVE_PERIOD 60

struct batch {
    struct list link;
    uint64_t id;
    double created;
    char hours[SETTINGS_NAME_MAX];
    json_t *first;   /* its first path, by which people know it */
    json_t *waiting; /* targets, the next one last */
    json_t *failures;
    uint64_t total, active, done, failed, cancelled, bytes_done;
};

/* A job that the hub has. */
struct active {
    struct batch *batch; /* NULL for a free slot */
    json_t *target;
    uint64_t id, bytes_done, bytes_total;
    enum job_state state;
    bool seen;
    struct failure error;
};

struct stager {
    struct hub *hub;
    struct tuning *tuning;
    char path[2 * SETTINGS_PATH_MAX];
    struct worker worker;

    pthread_mutex_t mutex;
    char usual_hours[SETTINGS_NAME_MAX];
    struct list batches; /* oldest first */
    struct active active[ACTIVE_MAX];
    uint64_t last_id, waiting, unfinished, ended;
    bool unsaved;
    double saved_at;
};

/* A query may sign the URL, so reports leave it out. */
static json_t *shown_path(const json_t *target)
{
    const char *text = json_string_value(target);
    return json_stringn(text, strcspn(text, "?"));
}

static bool has_ended(const struct batch *batch)
{
    return batch->active == 0 && json_array_size(batch->waiting) == 0;
}

static const char *hours_of(const struct stager *stager, const struct batch *batch)
{
    return batch->hours[0] ? batch->hours : stager->usual_hours;
}

static bool is_in_hours(const struct stager *stager, const struct batch *batch)
{
    struct hours hours;
    return !hours_parse(hours_of(stager, batch), &hours, NULL) ||
           hours_contain(hours, clock_wall());
}

static void batch_free(struct batch *batch)
{
    list_remove(&batch->link);
    json_decref(batch->first);
    json_decref(batch->waiting);
    json_decref(batch->failures);
    free(batch);
}

static json_t *unfinished_targets(const struct stager *stager, const struct batch *batch)
{
    json_t *targets = json_array();
    for (size_t i = 0; i < ACTIVE_MAX; i++) {
        if (stager->active[i].batch == batch)
            json_array_append(targets, stager->active[i].target);
    }
    for (size_t i = json_array_size(batch->waiting); i-- > 0;)
        json_array_append(targets, json_array_get(batch->waiting, i));
    return targets;
}

static void save(struct stager *stager)
{
    json_t *queue = json_array();
    list_each (struct batch, batch, &stager->batches, link) {
        if (!has_ended(batch))
            json_array_append_new(queue, json_pack("{ss so}", "hours", batch->hours, "paths",
                                                   unfinished_targets(stager, batch)));
    }
    struct failure failure;
    if (stager->unfinished == 0)
        remove(stager->path);
    else if (!json_store(stager->path, "batches", queue, &failure))
        log_warning("staging will not go on after a restart: %s", failure.text);
    json_decref(queue);
    stager->unsaved = false;
    stager->saved_at = clock_now();
}

/* Call it when a batch that had not ended may have. */
static void note_progress(struct stager *stager, const struct batch *batch)
{
    stager->unsaved = true;
    if (has_ended(batch)) {
        stager->unfinished--;
        stager->ended++;
        stager->saved_at = -SAVE_PERIOD;
    }
}

static void finish(struct stager *stager, struct active *job)
{
    struct batch *batch = job->batch;
    batch->active--;
    batch->bytes_done += job->bytes_done;
    if (job->state == JOB_DONE)
        batch->done++;
    else if (++batch->failed <= FAILURES_KEPT)
        json_array_append_new(batch->failures, json_pack("{so so}", "path", shown_path(job->target),
                                                         "error", json_text(job->error.text)));
    json_decref(job->target);
    *job = (struct active){0};
    note_progress(stager, batch);
}

static void observe_job(void *context, const struct job_report *report)
{
    struct stager *stager = context;
    for (struct active *job = stager->active; job < stager->active + ACTIVE_MAX; job++) {
        if (job->id != report->id)
            continue;
        job->seen = true;
        job->state = report->state;
        job->bytes_done = report->bytes_done;
        job->bytes_total = report->bytes_total;
        if (report->state == JOB_FAILED)
            failure_set(&job->error, "%s", report->error ? report->error : "");
    }
}

static void collect(struct stager *stager)
{
    bool any = false;
    for (size_t i = 0; i < ACTIVE_MAX; i++) {
        stager->active[i].seen = false;
        any |= stager->active[i].batch != NULL;
    }
    if (!any)
        return;
    control_each_job(stager->hub, observe_job, stager);
    for (struct active *job = stager->active; job < stager->active + ACTIVE_MAX; job++) {
        if (job->batch && !job->seen)
            failure_set(&job->error, "its outcome is no longer known");
        if (job->batch && (!job->seen || job->state >= JOB_DONE))
            finish(stager, job);
    }
}

static void begin(struct stager *stager, struct batch *batch, struct active *job)
{
    size_t last = json_array_size(batch->waiting) - 1;
    *job = (struct active){batch, .target = json_incref(json_array_get(batch->waiting, last))};
    json_array_remove(batch->waiting, last);
    stager->waiting--;
    batch->active++;
    job->id = control_stage(stager->hub, json_string_value(job->target), &job->error);
    if (!job->id)
        finish(stager, job);
}

static void feed(struct stager *stager)
{
    struct active *slot = stager->active, *end = slot + ACTIVE_MAX;
    list_each (struct batch, batch, &stager->batches, link) {
        if (has_ended(batch) || !is_in_hours(stager, batch))
            continue;
        for (; slot < end && json_array_size(batch->waiting) && batch->active < ACTIVE_IN_BATCH;
             slot++) {
            if (!slot->batch)
                begin(stager, batch, slot);
        }
    }
}

static void forget_old_batches(struct stager *stager)
{
    list_each_safe (struct batch, batch, &stager->batches, link) {
        if (stager->ended <= BATCHES_MAX)
            break;
        if (has_ended(batch)) {
            batch_free(batch);
            stager->ended--;
        }
    }
}

static void lock(struct stager *stager)
{
    char hours[SETTINGS_NAME_MAX];
    memcpy(hours, tuning_lock(stager->tuning)->stage_hours, sizeof hours);
    tuning_unlock(stager->tuning);
    pthread_mutex_lock(&stager->mutex);
    memcpy(stager->usual_hours, hours, sizeof hours);
}

static void tick(void *context)
{
    struct stager *stager = context;
    lock(stager);
    collect(stager);
    feed(stager);
    forget_old_batches(stager);
    if (stager->unsaved && clock_now() > stager->saved_at + SAVE_PERIOD)
        save(stager);
    pthread_mutex_unlock(&stager->mutex);
}

static struct batch *add(struct stager *stager, const json_t *targets, const char *hours,
                         struct failure *failure)
{
    size_t count = json_array_size(targets);
    if (stager->waiting + count > JOBS_MAX || stager->unfinished == BATCHES_MAX) {
        failure_set(failure, "at most %d paths in %d batches can wait", JOBS_MAX, BATCHES_MAX);
        return NULL;
    }
    struct batch *batch = calloc(1, sizeof *batch);
    if (batch) {
        *batch = (struct batch){.created = clock_wall(), .total = count, .waiting = json_array()};
        for (size_t i = count; i-- > 0 && json_is_string(json_array_get(targets, i));)
            json_array_append_new(batch->waiting, json_deep_copy(json_array_get(targets, i)));
    }
    if (!batch || count == 0 || json_array_size(batch->waiting) != count) {
        failure_set(failure, "the paths cannot be queued");
        if (batch)
            batch_free(batch);
        return NULL;
    }
    batch->id = ++stager->last_id;
    batch->first = shown_path(json_array_get(targets, 0));
    batch->failures = json_array();
    snprintf(batch->hours, sizeof batch->hours, "%s", hours);
    list_append(&stager->batches, &batch->link);
    stager->waiting += count;
    stager->unfinished++;
    return batch;
}

uint64_t stager_add(struct stager *stager, const json_t *targets, const char *hours,
                    struct failure *failure)
{
    lock(stager);
    const struct batch *batch = add(stager, targets, hours, failure);
    uint64_t id = batch ? batch->id : 0;
    if (batch) {
        feed(stager);
        save(stager);
    }
    pthread_mutex_unlock(&stager->mutex);
    return id;
}

bool stager_cancel(struct stager *stager, uint64_t id)
{
    bool found = false;
    lock(stager);
    list_each (struct batch, batch, &stager->batches, link) {
        found |= batch->id == id;
        if (batch->id != id || has_ended(batch))
            continue;
        batch->cancelled += json_array_size(batch->waiting);
        stager->waiting -= json_array_size(batch->waiting);
        json_array_clear(batch->waiting);
        note_progress(stager, batch);
        save(stager);
    }
    pthread_mutex_unlock(&stager->mutex);
    return found;
}

static json_t *describe(const struct stager *stager, const struct batch *batch)
{
    json_t *running = json_array();
    uint64_t bytes_done = batch->bytes_done;
    double progress = (double)(batch->done + batch->failed + batch->cancelled);
    for (const struct active *job = stager->active; job < stager->active + ACTIVE_MAX; job++) {
        if (job->batch != batch)
            continue;
        bytes_done += job->bytes_done;
        progress +=
            (double)job->bytes_done / (double)(max_u64(job->bytes_total, job->bytes_done) + 1);
        json_array_append_new(running, json_pack("{so so so}", "path", shown_path(job->target),
                                                 "bytes_done", json_count(job->bytes_done),
                                                 "bytes_total", json_count(job->bytes_total)));
    }
    const char *state = has_ended(batch)                              ? "ended"
                        : batch->active || is_in_hours(stager, batch) ? "running"
                                                                      : "waiting";
    // clang-format off
    return json_pack("{so so so ss ss so so so so so so so so}",
                     "id", json_count(batch->id),
                     "created", json_measure(batch->created),
                     "first_path", json_copy(batch->first),
                     "state", state,
                     "hours", hours_of(stager, batch),
                     "total", json_count(batch->total),
                     "done", json_count(batch->done),
                     "failed", json_count(batch->failed),
                     "cancelled", json_count(batch->cancelled),
                     "bytes_done", json_count(bytes_done),
                     "progress", json_measure(progress / (double)batch->total),
                     "running", running,
                     "failures", json_deep_copy(batch->failures));
    // clang-format on
}

json_t *stager_report(struct stager *stager, uint64_t id)
{
    json_t *batches = json_array();
    lock(stager);
    list_each (struct batch, batch, &stager->batches, link) {
        if (id ? batch->id == id
               : !has_ended(batch) || batch->id + BATCHES_REPORTED > stager->last_id)
            json_array_insert_new(batches, 0, describe(stager, batch));
    }
    pthread_mutex_unlock(&stager->mutex);
    return batches;
}

uint64_t stager_waiting(struct stager *stager)
{
    pthread_mutex_lock(&stager->mutex);
    uint64_t waiting = stager->waiting;
    pthread_mutex_unlock(&stager->mutex);
    return waiting;
}

static void resume(struct stager *stager)
{
    json_t *queue = json_load_stored(stager->path, "batches"), *saved;
    size_t index;
    json_array_foreach (queue, index, saved)
        add(stager, json_object_get(saved, "paths"), json_text_at(saved, "hours"), NULL);
    json_decref(queue);
}

struct stager *stager_start(struct hub *hub, struct tuning *tuning, struct failure *failure)
{
    struct stager *stager = calloc(1, sizeof *stager);
    if (!stager) {
        failure_set(failure, "out of memory");
        return NULL;
    }
    stager->hub = hub;
    stager->tuning = tuning;
    stager->worker = (struct worker){.chore = tick, .context = stager, .period = TICK};
    pthread_mutex_init(&stager->mutex, NULL);
    list_init(&stager->batches);
    snprintf(stager->path, sizeof stager->path, "%s/stage-queue.json",
             tuning_lock(tuning)->cache_dir);
    tuning_unlock(tuning);
    resume(stager);
    if (worker_start(&stager->worker, failure))
        return stager;
    stager_stop(stager);
    return NULL;
}

void stager_stop(struct stager *stager)
{
    if (!stager)
        return;
    worker_stop(&stager->worker);
    collect(stager);
    if (stager->unsaved)
        save(stager);
    for (size_t i = 0; i < ACTIVE_MAX; i++)
        json_decref(stager->active[i].target);
    list_each_safe (struct batch, batch, &stager->batches, link)
        batch_free(batch);
    free(stager);
}
