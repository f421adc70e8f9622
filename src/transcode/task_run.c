/* Carries a task out in a child process, stores what comes of it, and keeps the figures. */
#include "transcode/task.h"

#include "base/clock.h"
#include "base/log.h"

enum { TRIES = 2 }; /* if a worker dies */

#define SPEED_MEMORY 0.8
#define TIMED_SECONDS_MIN 2.0 /* in a shorter segment, starting the process is most of the cost */

struct making {
    struct task *task;
    struct original_reading reading;
    double waited; /* for the source */
};

static bool is_wanted_locked(void *context)
{
    const struct task *task = ((struct making *)context)->task;
    return !task->transcoder->stopping && clock_now() - task->since < TRANSCODE_SECONDS;
}

static bool is_wanted(void *context)
{
    struct transcoder *transcoder = ((struct making *)context)->task->transcoder;
    hub_lock(transcoder->hub);
    bool is_stopping = transcoder->stopping;
    hub_unlock(transcoder->hub);
    return !is_stopping;
}

static ssize_t read_source(void *context, void *buffer, size_t length, uint64_t offset,
                           bool is_media)
{
    struct making *making = context;
    double began = clock_now();
    ssize_t count = original_read(&making->reading, buffer, length, offset, is_media);
    making->waited += clock_now() - began;
    return count;
}

/* Whether a rendition keeps up is judged by the clock, since the processor may have other work. */
static void note_segment(const struct task *task, double cpu_seconds, double busy_seconds)
{
    struct transcoder *transcoder = task->transcoder;
    const struct transcode_order *order = &task->product.order;
    double seconds = (double)(order->end - order->start) / TICKS;
    double speed = seconds / fmax(cpu_seconds, 1e-3);
    transcoder->counters.segments++;
    transcoder->counters.media_seconds += seconds;
    transcoder->speed = transcoder->speed > 0
                            ? SPEED_MEMORY * transcoder->speed + (1 - SPEED_MEMORY) * speed
                            : speed;
    if (seconds >= TIMED_SECONDS_MIN)
        gauge_note(transcoder->source_speeds, product_tag(task->product.original, &order->shape),
                   seconds / fmax(busy_seconds, 1e-3));
}

static enum transcode_outcome try_once(struct task *task, struct transcode_result *result)
{
    struct hub *hub = task->transcoder->hub;
    struct making making = {.task = task, .reading.original = task->product.original};
    double began = clock_now();
    making.reading.reader =
        (struct reader){.hub = hub, .is_wanted = is_wanted_locked, .context = &making};
    hub_unlock(hub);
    enum transcode_outcome outcome = transcode_run(
        &task->product.order, &(struct transcode_source){&making, read_source, is_wanted}, result);
    reader_close(&making.reading.reader);
    if (making.reading.failure.text[0])
        result->failure = making.reading.failure;
    hub_lock(hub);
    task->transcoder->counters.cpu_seconds += result->cpu_seconds;
    if (outcome == TRANSCODE_DONE && task->product.profile)
        note_segment(task, result->cpu_seconds, clock_now() - began - making.waited);
    return outcome;
}

static void note_failure(struct task *task, enum transcode_outcome outcome, const char *reason)
{
    static const unsigned statuses[] = {[TRANSCODE_UNDECODABLE] = 422,
                                        [TRANSCODE_UNEQUIPPED] = 501,
                                        [TRANSCODE_UNREAD] = 502,
                                        [TRANSCODE_OVERRUN] = 504,
                                        [TRANSCODE_DIED] = 500};
    struct transcoder *transcoder = task->transcoder;
    task->status = statuses[outcome];
    task->is_passing = outcome == TRANSCODE_UNREAD || outcome == TRANSCODE_DIED;
    failure_set(&task->failure, "cannot transcode %.200s: %s", task->product.original->title->key,
                reason);
    if (transcoder->stopping)
        return;
    transcoder->counters.failures++;
    if (strcmp(transcoder->last_failure.text, task->failure.text) != 0)
        log_warning("%s", task->failure.text);
    transcoder->last_failure = task->failure;
}

static void keep(struct task *task, const struct transcode_result *result)
{
    struct blob *blob = blob_in_memory(result->bytes.length);
    if (!blob) {
        note_failure(task, TRANSCODE_DIED, "out of memory");
        return;
    }
    memcpy(blob->memory, result->bytes.data, result->bytes.length);
    task->goods = (struct goods){blob, result->bytes.length, result->cpu_seconds};
    if (!task->product.profile)
        stock_drop_outdated(task->product.original);
    stock_put(&task->product, &task->goods);
}

void task_run(struct task *task)
{
    struct transcode_result result;
    enum transcode_outcome outcome = try_once(task, &result);
    for (int tries = 1; outcome == TRANSCODE_DIED && tries < TRIES; tries++) {
        task->transcoder->counters.retries++;
        outcome = try_once(task, &result);
    }
    if (outcome == TRANSCODE_DONE)
        keep(task, &result);
    else
        note_failure(task, outcome, result.failure.text);
    text_free(&result.bytes);
}
