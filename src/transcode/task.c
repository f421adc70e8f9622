#include "transcode/task.h"

#include "base/clock.h"

#include <stdlib.h>

enum { QUEUED_PER_WORKER = 4, ENDED_MAX = 1024 }; /* as many again may be queued ahead of need */

#define LINGER 30.0
#define KEPT_MAX (64 * MIB)
#define SWEEP_INTERVAL 1.0

static bool has_same_field(const struct request *a, const struct request *b, const char *name)
{
    const char *ours = fields_get_single(&a->fields, name);
    const char *theirs = fields_get_single(&b->fields, name);
    if (ours && theirs)
        return strcmp(ours, theirs) == 0;
    return !fields_get(&a->fields, name) && !fields_get(&b->fields, name);
}

/* What may not be stored is shared only between one viewer's own requests. */
static bool may_share(const struct original *a, const struct original *b)
{
    if (a->is_shared || b->is_shared)
        return a->title == b->title;
    return strcmp(a->target, b->target) == 0 && strcmp(a->viewer->client, b->viewer->client) == 0 &&
           has_same_field(a->viewer, b->viewer, "Authorization") &&
           has_same_field(a->viewer, b->viewer, "Cookie");
}

static struct task *find(const struct transcoder *transcoder, const struct product *product)
{
    list_each (struct task, task, &transcoder->tasks, in_transcoder) {
        if (!task->is_passing && strcmp(task->product.name.text, product->name.text) == 0 &&
            may_share(task->product.original, product->original))
            return task;
    }
    return NULL;
}

struct tally {
    size_t running, awaited, suggested, ended; /* the middle two are queued */
};

static struct tally count_tasks(const struct transcoder *transcoder)
{
    struct tally tally = {0};
    list_each (struct task, task, &transcoder->tasks, in_transcoder) {
        if (task->state == TASK_QUEUED)
            ++*(task->waiters ? &tally.awaited : &tally.suggested);
        else
            ++*(task->state == TASK_RUNNING ? &tally.running : &tally.ended);
    }
    return tally;
}

double tasks_load(const struct transcoder *transcoder)
{
    struct tally tally = count_tasks(transcoder);
    return fmax(1, (double)(tally.running + tally.awaited + 1) / (double)transcoder->worker_count);
}

bool tasks_are_overloaded(const struct transcoder *transcoder)
{
    return count_tasks(transcoder).awaited >= QUEUED_PER_WORKER * transcoder->worker_count;
}

static struct task *create(struct transcoder *transcoder, const struct product *product)
{
    struct task *task = malloc(sizeof *task);
    if (!task)
        return NULL;
    *task = (struct task){.transcoder = transcoder, .product = *product, .since = clock_now()};
    original_hold(product->original);
    list_append(&transcoder->tasks, &task->in_transcoder);
    pthread_cond_signal(&transcoder->bell);
    return task;
}

static void destroy(struct task *task)
{
    task->transcoder->kept_bytes -= task->goods.length;
    list_remove(&task->in_transcoder);
    blob_release(task->goods.blob);
    original_release(task->product.original);
    free(task);
}

struct task *task_join(struct transcoder *transcoder, const struct product *product)
{
    struct task *task = find(transcoder, product);
    bool adds_load = !task || (task->state == TASK_QUEUED && !task->waiters);
    if (adds_load && tasks_are_overloaded(transcoder))
        return NULL;
    if (!task && !(task = create(transcoder, product)))
        return NULL;
    transcoder->counters.merged += task->waiters > 0;
    task->waiters++;
    pthread_cond_signal(&transcoder->bell);
    return task;
}

void task_leave(struct task *task)
{
    if (task->goods.blob)
        task->since = clock_now();
    if (--task->waiters == 0 && task->state == TASK_QUEUED)
        destroy(task); /* its player has left, or sought */
}

/* The oldest suggestion gives way, since its player is the likeliest to have gone. */
void task_suggest(struct transcoder *transcoder, const struct product *product)
{
    if (stock_find(product) || find(transcoder, product))
        return;
    bool is_full =
        count_tasks(transcoder).suggested >= QUEUED_PER_WORKER * transcoder->worker_count;
    list_each (struct task, task, &transcoder->tasks, in_transcoder) {
        if (is_full && task->state == TASK_QUEUED && !task->waiters) {
            destroy(task);
            break;
        }
    }
    create(transcoder, product);
}

static void sweep(struct transcoder *transcoder)
{
    size_t ended = count_tasks(transcoder).ended;
    double now = clock_now();
    list_each_safe (struct task, task, &transcoder->tasks, in_transcoder) {
        if (task->state != TASK_ENDED || task->waiters)
            continue;
        if (now - task->since > LINGER || ended > ENDED_MAX || transcoder->kept_bytes > KEPT_MAX) {
            destroy(task);
            ended--;
        }
    }
}

/* Working ahead for one viewer reads the source in one place at a time, as a play would. */
static bool must_wait_its_turn(const struct task *task)
{
    const struct original *ours = task->product.original;
    list_each (struct task, other, &task->transcoder->tasks, in_transcoder) {
        const struct original *theirs = other->product.original;
        if (other->state == TASK_RUNNING && strcmp(ours->target, theirs->target) == 0 &&
            strcmp(ours->viewer->client, theirs->viewer->client) == 0)
            return true;
    }
    return false;
}

static struct task *next_task(const struct transcoder *transcoder)
{
    struct task *suggested = NULL;
    list_each (struct task, task, &transcoder->tasks, in_transcoder) {
        if (task->state == TASK_QUEUED && task->waiters)
            return task;
        if (task->state == TASK_QUEUED && !suggested && !must_wait_its_turn(task))
            suggested = task;
    }
    return suggested;
}

static void carry_out(struct task *task)
{
    task->state = TASK_RUNNING;
    task->since = clock_now();
    task_run(task);
    task->state = TASK_ENDED;
    task->since = clock_now();
    task->transcoder->kept_bytes += task->goods.length;
    pthread_cond_broadcast(&task->transcoder->news);
}

void *tasks_work(void *context)
{
    struct transcoder *transcoder = context;
    hub_lock(transcoder->hub);
    while (!transcoder->stopping) {
        struct task *task = next_task(transcoder);
        sweep(transcoder);
        if (task)
            carry_out(task);
        else
            clock_wait_until(&transcoder->bell, &transcoder->hub->lock,
                             clock_now() + SWEEP_INTERVAL);
    }
    hub_unlock(transcoder->hub);
    return NULL;
}

void tasks_clear(struct transcoder *transcoder)
{
    list_each_safe (struct task, task, &transcoder->tasks, in_transcoder)
        destroy(task);
}
