#include "web/stage_queue.h"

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
#define BUSY_TICK 0.05
#define IDLE_TICK 60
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
struct active_job {
    struct batch *batch; /* NULL for a free slot */
    json_t *target;
    uint64_t id, bytes_done, bytes_total;
    enum job_state state;
    bool seen;
    struct failure error;
};

struct stage_queue {
    struct hub *hub;
    struct live_settings *live;
    char path[2 * SETTINGS_PATH_MAX];
    struct worker worker;

    pthread_mutex_t mutex;
    char usual_hours[SETTINGS_NAME_MAX];
    struct list batches; /* oldest first */
    struct active_job active[ACTIVE_MAX];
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

static const char *hours_of(const struct stage_queue *queue, const struct batch *batch)
{
    return batch->hours[0] ? batch->hours : queue->usual_hours;
}

static bool is_in_hours(const struct stage_queue *queue, const struct batch *batch)
{
    struct hours hours;
    return !hours_parse(hours_of(queue, batch), &hours, NULL) || hours_contain(hours, clock_wall());
}

static void batch_free(struct batch *batch)
{
    list_remove(&batch->link);
    json_decref(batch->first);
    json_decref(batch->waiting);
    json_decref(batch->failures);
    free(batch);
}

static json_t *unfinished_targets(const struct stage_queue *queue, const struct batch *batch)
{
    json_t *targets = json_array();
    for (size_t i = 0; i < ACTIVE_MAX; i++) {
        if (queue->active[i].batch == batch)
            json_array_append(targets, queue->active[i].target);
    }
    for (size_t i = json_array_size(batch->waiting); i-- > 0;)
        json_array_append(targets, json_array_get(batch->waiting, i));
    return targets;
}

static void save(struct stage_queue *queue)
{
    json_t *stored = json_array();
    list_each (struct batch, batch, &queue->batches, link) {
        if (!has_ended(batch))
            json_array_append_new(stored, json_pack("{ss so}", "hours", batch->hours, "paths",
                                                    unfinished_targets(queue, batch)));
    }
    struct failure failure;
    if (queue->unfinished == 0)
        remove(queue->path);
    else if (!json_store(queue->path, "batches", stored, &failure))
        log_warning("staging will not go on after a restart: %s", failure.text);
    json_decref(stored);
    queue->unsaved = false;
    queue->saved_at = clock_now();
}

/* Call it when a batch that had not ended may have. */
static void note_progress(struct stage_queue *queue, const struct batch *batch)
{
    queue->unsaved = true;
    if (has_ended(batch)) {
        queue->unfinished--;
        queue->ended++;
        queue->saved_at = -SAVE_PERIOD;
    }
}

static void finish(struct stage_queue *queue, struct active_job *job)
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
    *job = (struct active_job){0};
    note_progress(queue, batch);
}

static void observe_job(void *context, const struct job_report *report)
{
    struct stage_queue *queue = context;
    for (struct active_job *job = queue->active; job < queue->active + ACTIVE_MAX; job++) {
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

static void collect(struct stage_queue *queue)
{
    bool any = false;
    for (size_t i = 0; i < ACTIVE_MAX; i++) {
        queue->active[i].seen = false;
        any |= queue->active[i].batch != NULL;
    }
    if (!any)
        return;
    control_each_job(queue->hub, observe_job, queue);
    for (struct active_job *job = queue->active; job < queue->active + ACTIVE_MAX; job++) {
        if (job->batch && !job->seen)
            failure_set(&job->error, "its outcome is no longer known");
        if (job->batch && (!job->seen || job->state >= JOB_DONE))
            finish(queue, job);
    }
}

static void begin(struct stage_queue *queue, struct batch *batch, struct active_job *job)
{
    size_t last = json_array_size(batch->waiting) - 1;
    *job = (struct active_job){batch, .target = json_incref(json_array_get(batch->waiting, last))};
    json_array_remove(batch->waiting, last);
    queue->waiting--;
    batch->active++;
    job->id = control_stage(queue->hub, json_string_value(job->target), &job->error);
    if (!job->id)
        finish(queue, job);
}

static void feed(struct stage_queue *queue)
{
    struct active_job *slot = queue->active, *end = slot + ACTIVE_MAX;
    list_each (struct batch, batch, &queue->batches, link) {
        if (has_ended(batch) || !is_in_hours(queue, batch))
            continue;
        for (; slot < end && json_array_size(batch->waiting) && batch->active < ACTIVE_IN_BATCH;
             slot++) {
            if (!slot->batch)
                begin(queue, batch, slot);
        }
    }
}

static void forget_old_batches(struct stage_queue *queue)
{
    list_each_safe (struct batch, batch, &queue->batches, link) {
        if (queue->ended <= BATCHES_MAX)
            break;
        if (has_ended(batch)) {
            batch_free(batch);
            queue->ended--;
        }
    }
}

static void lock(struct stage_queue *queue)
{
    char hours[SETTINGS_NAME_MAX];
    memcpy(hours, live_settings_lock(queue->live)->stage_hours, sizeof hours);
    live_settings_unlock(queue->live);
    pthread_mutex_lock(&queue->mutex);
    memcpy(queue->usual_hours, hours, sizeof hours);
}

static void tick(void *context)
{
    struct stage_queue *queue = context;
    lock(queue);
    collect(queue);
    feed(queue);
    forget_old_batches(queue);
    if (queue->unsaved && clock_now() > queue->saved_at + SAVE_PERIOD)
        save(queue);
    queue->worker.period = queue->unfinished ? BUSY_TICK : IDLE_TICK;
    pthread_mutex_unlock(&queue->mutex);
}

static struct batch *add(struct stage_queue *queue, const json_t *targets, const char *hours,
                         struct failure *failure)
{
    size_t count = json_array_size(targets);
    if (queue->waiting + count > JOBS_MAX || queue->unfinished == BATCHES_MAX) {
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
    batch->id = ++queue->last_id;
    batch->first = shown_path(json_array_get(targets, 0));
    batch->failures = json_array();
    snprintf(batch->hours, sizeof batch->hours, "%s", hours);
    list_append(&queue->batches, &batch->link);
    queue->waiting += count;
    queue->unfinished++;
    return batch;
}

uint64_t stage_queue_add(struct stage_queue *queue, const json_t *targets, const char *hours,
                         struct failure *failure)
{
    lock(queue);
    const struct batch *batch = add(queue, targets, hours, failure);
    uint64_t id = batch ? batch->id : 0;
    if (batch) {
        feed(queue);
        save(queue);
        worker_wake(&queue->worker);
    }
    pthread_mutex_unlock(&queue->mutex);
    return id;
}

bool stage_queue_cancel(struct stage_queue *queue, uint64_t id)
{
    bool found = false;
    lock(queue);
    list_each (struct batch, batch, &queue->batches, link) {
        found |= batch->id == id;
        if (batch->id != id || has_ended(batch))
            continue;
        batch->cancelled += json_array_size(batch->waiting);
        queue->waiting -= json_array_size(batch->waiting);
        json_array_clear(batch->waiting);
        note_progress(queue, batch);
        save(queue);
    }
    pthread_mutex_unlock(&queue->mutex);
    return found;
}

static json_t *describe(const struct stage_queue *queue, const struct batch *batch)
{
    json_t *running = json_array();
    uint64_t bytes_done = batch->bytes_done;
    double progress = (double)(batch->done + batch->failed + batch->cancelled);
    for (const struct active_job *job = queue->active; job < queue->active + ACTIVE_MAX; job++) {
        if (job->batch != batch)
            continue;
        bytes_done += job->bytes_done;
        progress +=
            (double)job->bytes_done / (double)(max_u64(job->bytes_total, job->bytes_done) + 1);
        json_array_append_new(running, json_pack("{so so so}", "path", shown_path(job->target),
                                                 "bytes_done", json_count(job->bytes_done),
                                                 "bytes_total", json_count(job->bytes_total)));
    }
    const char *state = has_ended(batch)                             ? "ended"
                        : batch->active || is_in_hours(queue, batch) ? "running"
                                                                     : "waiting";
    // clang-format off
    return json_pack("{so so so ss ss so so so so so so so so}",
                     "id", json_count(batch->id),
                     "created", json_measure(batch->created),
                     "first_path", json_copy(batch->first),
                     "state", state,
                     "hours", hours_of(queue, batch),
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

json_t *stage_queue_report(struct stage_queue *queue, uint64_t id)
{
    json_t *batches = json_array();
    lock(queue);
    list_each (struct batch, batch, &queue->batches, link) {
        if (id ? batch->id == id
               : !has_ended(batch) || batch->id + BATCHES_REPORTED > queue->last_id)
            json_array_insert_new(batches, 0, describe(queue, batch));
    }
    pthread_mutex_unlock(&queue->mutex);
    return batches;
}

uint64_t stage_queue_waiting(struct stage_queue *queue)
{
    pthread_mutex_lock(&queue->mutex);
    uint64_t waiting = queue->waiting;
    pthread_mutex_unlock(&queue->mutex);
    return waiting;
}

static void resume(struct stage_queue *queue)
{
    json_t *stored = json_load_stored(queue->path, "batches"), *saved;
    size_t index;
    json_array_foreach (stored, index, saved)
        add(queue, json_object_get(saved, "paths"), json_text_at(saved, "hours"), NULL);
    json_decref(stored);
}

struct stage_queue *stage_queue_start(struct hub *hub, struct live_settings *live,
                                      struct failure *failure)
{
    struct stage_queue *queue = calloc(1, sizeof *queue);
    if (!queue) {
        failure_set(failure, "out of memory");
        return NULL;
    }
    queue->hub = hub;
    queue->live = live;
    queue->worker = (struct worker){.chore = tick, .context = queue};
    pthread_mutex_init(&queue->mutex, NULL);
    list_init(&queue->batches);
    snprintf(queue->path, sizeof queue->path, "%s/stage-queue.json",
             live_settings_lock(live)->cache_dir);
    live_settings_unlock(live);
    resume(queue);
    if (worker_start(&queue->worker, failure))
        return queue;
    stage_queue_stop(queue);
    return NULL;
}

void stage_queue_stop(struct stage_queue *queue)
{
    if (!queue)
        return;
    worker_stop(&queue->worker);
    collect(queue);
    if (queue->unsaved)
        save(queue);
    for (size_t i = 0; i < ACTIVE_MAX; i++)
        json_decref(queue->active[i].target);
    list_each_safe (struct batch, batch, &queue->batches, link)
        batch_free(batch);
    free(queue);
}
