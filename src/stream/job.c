#include "stream/job.h"

#include "base/log.h"
#include "http/target.h"
#include "stream/entry.h"
#include "stream/rendition.h"
#include "stream/shelter.h"
#include "stream/staging_run.h"
#include "stream/tour.h"

#include <stdlib.h>

enum { RUNNING_MAX = 3, ENDED_MAX = 10000, VISITS_PER_TURN = 1024 };

#define TICK 0.02

struct job {
    uint64_t id; /* 0 for a top-up */
    enum job_state state;
    unsigned manner; /* enum job_manner */
    struct request *request;
    struct title *title; /* a top-up's */
    char *name;          /* the key, and after a '#' the choice of rendition */
    struct staging_run run;
    struct tour tour;
    struct text wards;
    char *error;
    struct table_link by_key; /* while it is unfinished */
    struct list in_state, in_history;
};

struct jobs {
    struct list requested, top_ups, running, ended;
    struct list history; /* of the requested ones, in any state */
    struct table unfinished;
    uint64_t last_id, top_up_count, running_count, ended_count;
    unsigned visitors; /* of the history, which must not lose a job under them */
};

struct jobs *jobs_create(void)
{
    struct jobs *jobs = calloc(1, sizeof *jobs);
    if (!jobs)
        return NULL;
    struct list *lists[] = {&jobs->requested, &jobs->top_ups, &jobs->running, &jobs->ended,
                            &jobs->history};
    for (size_t i = 0; i < COUNT_OF(lists); i++)
        list_init(lists[i]);
    return jobs;
}

static void destroy(struct job *job)
{
    list_remove(&job->in_state);
    list_remove(&job->in_history);
    staging_run_end(&job->run);
    tour_free(&job->tour);
    text_free(&job->wards);
    free(job->name);
    title_release(job->title);
    request_release(job->request);
    free(job->error);
    free(job);
}

void jobs_destroy(struct jobs *jobs)
{
    if (!jobs)
        return;
    list_each_safe (struct job, job, &jobs->ended, in_state)
        destroy(job);
    table_free(&jobs->unfinished);
    free(jobs);
}

static struct request *make_request(struct hub *hub, const char *path, unsigned manner,
                                    struct failure *failure)
{
    char *bare = strndup(path, strcspn(path, "#"));
    const char *target = target_check(bare ? bare : "", failure);
    struct request *request = target ? request_create("GET", target, "weir") : NULL;
    free(bare);
    if (!target)
        return NULL;
    if (!request || !fields_add(&request->fields, "User-Agent", "weir/" WEIR_VERSION) ||
        (manner & JOB_REFRESH && !fields_add(&request->fields, "Cache-Control", "no-cache")) ||
        !request_route(hub, request))
        failure_set(failure, "out of memory");
    else if (!request->origin)
        failure_set(failure, "no origin is set for this path");
    else
        return request;
    request_release(request);
    return NULL;
}

static struct job *find_unfinished(const struct jobs *jobs, const struct request *request,
                                   const char *name, unsigned manner)
{
    for (struct table_link *link = table_find(&jobs->unfinished, request->hash); link;
         link = table_find_next(link)) {
        struct job *job = CONTAINER_OF(link, struct job, by_key);
        bool is_too_late = manner & JOB_REFRESH && job->state == JOB_RUNNING;
        if (strcmp(job->name, name) == 0 && job->manner == manner && !is_too_late)
            return job;
    }
    return NULL;
}

static struct job *add_requested(struct jobs *jobs, struct request *request, struct text *name,
                                 unsigned manner, struct failure *failure)
{
    if (jobs->unfinished.count >= JOBS_MAX) {
        failure_set(failure, "%d jobs are waiting already", JOBS_MAX);
        return NULL;
    }
    struct job *job = calloc(1, sizeof *job);
    if (!job || !table_insert(&jobs->unfinished, &job->by_key, request->hash)) {
        failure_set(failure, "out of memory");
        free(job);
        return NULL;
    }
    job->id = ++jobs->last_id;
    job->manner = manner;
    job->run.is_survey = manner & JOB_SURVEY;
    job->name = text_take(name);
    job->request = request_hold(request);
    list_append(&jobs->requested, &job->in_state);
    list_append(&jobs->history, &job->in_history);
    return job;
}

uint64_t jobs_stage(struct hub *hub, const char *path, unsigned manner, struct failure *failure)
{
    struct request *request = make_request(hub, path, manner, failure);
    struct text name = {0};
    struct job *job = NULL;
    if (request)
        text_printf(&name, "%s%s", request->key.data, path + strcspn(path, "#"));
    if (name.failed)
        failure_set(failure, "out of memory");
    else if (request && !(job = find_unfinished(hub->jobs, request, name.data, manner)))
        job = add_requested(hub->jobs, request, &name, manner, failure);
    text_free(&name);
    request_release(request);
    hub_wake_pump(hub);
    return job ? job->id : 0;
}

static bool lacks_any(const struct title *title, const struct extents *scope)
{
    struct extents missing = {0};
    bool lacks = entry_list_missing(title, &missing) && extents_bytes_shared(&missing, scope) > 0;
    extents_free(&missing);
    return lacks;
}

/* Whether a request with no fields might get other bytes. */
static bool is_variant(const struct title *title)
{
    if (title->course)
        return rendition_varies(title);
    return title->variant && *title->variant && fields_get(&title->head->fields, "Vary");
}

void jobs_top_up(struct title *title, struct request *request, const struct extents *scope)
{
    struct hub *hub = title->hub;
    struct jobs *jobs = hub->jobs;
    bool needs_viewer =
        (title->flags & TITLE_GUARDED) || title_is_foreign(title) || is_variant(title);
    if (hub->stopping || jobs->top_up_count >= JOBS_MAX || (needs_viewer && !request) ||
        !lacks_any(title, scope))
        return;
    struct job *job = calloc(1, sizeof *job);
    if (!job)
        return;
    job->title = title_hold(title);
    job->request = request ? request_hold(request) : make_request(hub, title->key, 0, NULL);
    job->run.is_top_up = true;
    if (title->course)
        tour_add_missing(&job->tour, title, scope->items[scope->count - 1].end);
    if (!job->request || !extents_unite(&job->run.scope, scope)) {
        destroy(job);
        return;
    }
    list_append(&jobs->top_ups, &job->in_state);
    jobs->top_up_count++;
    hub_wake_pump(hub);
}

static void end(struct jobs *jobs, struct job *job, enum job_state state, const char *error)
{
    jobs->running_count -= job->state == JOB_RUNNING;
    if (job->title) {
        if (state == JOB_FAILED)
            log_debug("%s was not topped up: %s", job->title->key, error);
        jobs->top_up_count--;
        destroy(job);
        return;
    }
    staging_run_end(&job->run);
    tour_progress(&job->tour, &job->run.bytes_done, &job->run.bytes_total);
    tour_list_wards(&job->tour, &job->wards);
    tour_free(&job->tour);
    job->state = state;
    job->error = state == JOB_FAILED ? strdup(error) : NULL;
    table_remove(&jobs->unfinished, &job->by_key);
    list_append(&jobs->ended, &job->in_state);
    for (jobs->ended_count++; jobs->ended_count > ENDED_MAX && !jobs->visitors; jobs->ended_count--)
        destroy(CONTAINER_OF(list_take(&jobs->ended), struct job, in_state));
}

/* Begins the tour's next stop, if it has one. */
static enum job_state travel(struct hub *hub, struct job *job, struct failure *failure)
{
    struct tour *tour = &job->tour;
    const char *target = tour_next(tour);
    if (!target && job->manner & JOB_SURVEY)
        return JOB_DONE;
    if (!target && !job->title) {
        tour_go_round_again(tour);
        target = tour_next(tour);
    }
    if (!target && tour_is_staged(tour))
        return JOB_DONE;
    if (!target) {
        failure_set(failure, STAGING_NO_ROOM);
        return JOB_FAILED;
    }
    staging_run_end(&job->run);
    job->run = (struct staging_run){.is_top_up = job->title,
                                    .is_at_segment = tour->is_at_segment,
                                    .is_survey = job->manner & JOB_SURVEY};
    struct request *request = make_request(hub, target, job->manner, failure);
    bool has_begun = request && ((extents_add(&job->run.scope, EXTENT_ALL) &&
                                  staging_run_begin(&job->run, hub, request, NULL)) ||
                                 fail(failure, "out of memory"));
    request_release(request);
    return has_begun ? JOB_RUNNING : JOB_FAILED;
}

/* A rendition's name is escaped where it is part of a title's path. */
static bool add_playlist(struct job *job, const struct title *title, const char *choice,
                         struct failure *failure)
{
    struct text name = {0};
    if (choice && !strchr(choice, '?') && target_decode_path(choice, &name))
        choice = name.data;
    bool is_added = tour_add_playlist(&job->tour, title, choice, failure);
    text_free(&name);
    return is_added;
}

static enum job_state advance(struct hub *hub, struct job *job, double now, struct failure *failure)
{
    enum job_state state = staging_run_advance(&job->run, now, failure);
    const struct request *request = job->run.stream->request;
    const struct title *title = job->run.stream->title;
    bool is_first_stop = request == job->request;
    if (state == JOB_FAILED && !is_first_stop)
        failure_set(failure, "%.200s: %s", request->key.data, failure->text);
    if (title && title->rendition && !is_first_stop)
        tour_note_rendition(&job->tour, title->rendition);
    if (state != JOB_DONE)
        return state;
    if (title && !job->title)
        shelter_list_ward(title, &job->wards);
    const char *choice = is_first_stop && job->name ? strchr(job->name, '#') : NULL;
    if (title && (title->flags & TITLE_PLAYLIST) && !job->run.is_at_segment &&
        !add_playlist(job, title, choice && choice[1] ? choice + 1 : NULL, failure))
        return JOB_FAILED;
    return travel(hub, job, failure);
}

/* Top-ups come first: they are for titles that people are known to play. */
static bool start_next(struct hub *hub)
{
    struct jobs *jobs = hub->jobs;
    struct job *job = list_first(&jobs->top_ups, struct job, in_state);
    if (!job)
        job = list_first(&jobs->requested, struct job, in_state);
    if (!job)
        return false;
    job->state = JOB_RUNNING;
    jobs->running_count++;
    list_append(&jobs->running, &job->in_state);
    struct failure failure = {"out of memory"};
    enum job_state state = JOB_FAILED;
    if (job->title && job->title->course)
        state = travel(hub, job, &failure);
    else if (staging_run_begin(&job->run, hub, job->request, job->title))
        state = JOB_RUNNING;
    if (state != JOB_RUNNING)
        end(jobs, job, state, failure.text);
    return true;
}

double jobs_advance(struct hub *hub, double now)
{
    struct jobs *jobs = hub->jobs;
    list_each_safe (struct job, job, &jobs->running, in_state) {
        struct failure failure = {""};
        enum job_state state = advance(hub, job, now, &failure);
        if (state != JOB_RUNNING)
            end(jobs, job, state, failure.text);
    }
    while (jobs->running_count < RUNNING_MAX && start_next(hub))
        continue;
    return jobs->running_count ? now + TICK : INFINITY;
}

void jobs_cancel(struct hub *hub)
{
    struct jobs *jobs = hub->jobs;
    struct list *lists[] = {&jobs->running, &jobs->top_ups, &jobs->requested};
    for (size_t i = 0; i < COUNT_OF(lists); i++) {
        list_each_safe (struct job, job, lists[i], in_state)
            end(jobs, job, JOB_FAILED, "the server is stopping");
    }
}

uint64_t jobs_unfinished(const struct hub *hub)
{
    return hub->jobs->unfinished.count + hub->jobs->top_up_count;
}

static void report_job(const struct job *job, job_visitor *visit, void *context)
{
    struct job_report report = {
        .id = job->id,
        .path = job->name,
        .error = job->error,
        .state = job->state,
        .bytes_done = job->run.bytes_done,
        .bytes_total = job->run.bytes_total,
        .wards = (const struct ward *)job->wards.data,
        .ward_count = job->wards.length / sizeof(struct ward),
    };
    tour_progress(&job->tour, &report.bytes_done, &report.bytes_total);
    visit(context, &report);
}

void jobs_each(struct hub *hub, job_visitor *visit, void *context)
{
    struct jobs *jobs = hub->jobs;
    uint64_t count = 0;
    jobs->visitors++;
    list_each (struct job, job, &jobs->history, in_history) {
        report_job(job, visit, context);
        if (++count % VISITS_PER_TURN == 0)
            hub_yield(hub);
    }
    jobs->visitors--;
}

void jobs_visit(struct hub *hub, uint64_t id, job_visitor *visit, void *context)
{
    const struct list *history = &hub->jobs->history;
    for (const struct list *link = history->previous; link != history; link = link->previous) {
        const struct job *job = CONTAINER_OF(link, struct job, in_history);
        if (job->id == id)
            report_job(job, visit, context);
        if (job->id <= id)
            return;
    }
}
