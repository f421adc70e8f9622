/* A booked path is measured at once, by a job that stops when there is a plan. In good time those
 * that fit in the quota are sheltered, and staged whenever they lack anything. */
#include "web/reservations/desk.h"

#include "base/clock.h"
#include "stream/control_services.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { JOBS_AT_ONCE = 8, BACKOFF_STEPS = 8 };

#define IDLE_ROUND 1.0
#define BUSY_ROUND 0.1
#define SAVE_INTERVAL 5.0
#define LEAD_LEAST 3600.0 /* before its begin, beside twice the time that fetching should take */
#define KEPT_FOR (30 * 86400.0)

struct round {
    struct desk *desk;
    double now, next; /* the latter is when something falls due */
    struct reserve_terms terms;
    uint64_t room; /* that is left for sheltering */
    struct text orders;
    unsigned jobs;
};

static void note_error(struct reservation *reservation, struct booked_path *path, const char *error,
                       double now)
{
    if (!path->error || strcmp(path->error, error) != 0)
        reservation_log(
            reservation, now, "error",
            json_pack("{so so}", "path", json_text(path->key), "error", json_text(error)));
    free(path->error);
    path->error = strdup(error);
}

struct job_check {
    struct reservation *reservation;
    struct booked_path *path;
    double now;
    bool goes_on;
};

static void take_wards(struct booked_path *path, const struct job_report *job)
{
    struct ward *wards = calloc(job->ward_count, sizeof *wards);
    if (!wards)
        return;
    free(path->wards);
    path->wards = memcpy(wards, job->wards, job->ward_count * sizeof *wards);
    path->ward_count = job->ward_count;
    free(path->error);
    path->error = NULL;
}

static void take_outcome(void *context, const struct job_report *job)
{
    struct job_check *check = context;
    struct booked_path *path = check->path;
    check->goes_on = job->state == JOB_QUEUED || job->state == JOB_RUNNING;
    if (check->goes_on)
        return;
    if (job->state == JOB_FAILED || job->ward_count == 0) {
        note_error(check->reservation, path,
                   job->error ? job->error : "it is a segment: reserve its playlist", check->now);
        return;
    }
    take_wards(path, job);
    check->reservation->is_unsaved = true;
    if (path->job_is_survey) {
        path->wants_refresh = false;
        path->tries = 0;
    }
}

static void check_job(struct round *round, struct reservation *reservation,
                      struct booked_path *path)
{
    struct job_check check = {reservation, path, round->now, false};
    control_visit_job(round->desk->hub, path->job, take_outcome, &check);
    round->jobs += check.goes_on;
    if (check.goes_on)
        return;
    path->job = 0;
    path->retry_at = path->tries ? round->now + exp2(fmin(path->tries, BACKOFF_STEPS)) : 0;
}

/* New paths wait until all have been measured, or the smallest could not come first. */
static uint64_t allot(struct reservation *reservation)
{
    struct allotment claims[RESERVATION_PATHS_MAX];
    bool is_measuring = reservation_is_measuring(reservation);
    size_t count = 0;
    for (size_t i = 0; i < reservation->path_count; i++) {
        const struct booked_path *path = &reservation->paths[i];
        if (path->ward_count && (path->is_admitted || !is_measuring))
            claims[count++] =
                (struct allotment){reservation_need(reservation, path), path->is_admitted, i};
    }
    uint64_t used = ledger_allot(claims, count, reservation->booking.bytes);
    for (size_t i = 0; i < count; i++) {
        struct booked_path *path = &reservation->paths[claims[i].number];
        reservation->is_unsaved |= path->is_admitted != claims[i].is_admitted;
        path->is_admitted = claims[i].is_admitted;
    }
    return used;
}

static double due_at(const struct round *round, const struct reservation *reservation)
{
    double fetching = 8 * (double)reservation->booking.bytes / (double)round->terms.rate;
    return reservation->booking.begin - LEAD_LEAST - 2 * fetching;
}

static bool is_live(const struct round *round, const struct reservation *reservation)
{
    return round->terms.limit && !reservation_is_over(reservation, round->now);
}

/* Those that have begun come first, so one that is early gets only the room that they leave. */
static void order_shelter(struct round *round, struct reservation *reservation)
{
    uint64_t used = allot(reservation);
    reservation->is_sheltered = round->now >= due_at(round, reservation) && used <= round->room;
    if (!reservation->is_sheltered)
        return;
    round->room -= used;
    reservation_each_path (path, reservation) {
        for (size_t i = 0; path->is_admitted && i < path->ward_count; i++) {
            struct shelter_order order = {path->wards[i].name, reservation->is_whole};
            text_append(&round->orders, &order, sizeof order);
        }
    }
}

static void review(struct round *round, struct reservation *reservation)
{
    struct desk *desk = round->desk;
    if (is_live(round, reservation)) {
        reservation_each_path (path, reservation) {
            if (path->job)
                check_job(round, reservation, path);
        }
        order_shelter(round, reservation);
        round->next = fmin(round->next, reservation->booking.end);
        return;
    }
    desk->paths_have_changed |= reservation->is_sheltered;
    reservation->is_sheltered = false;
    if (round->now > reservation->booking.end + KEPT_FOR)
        desk_forget(desk, reservation);
}

static void start_job(struct round *round, struct reservation *reservation,
                      struct booked_path *path, unsigned manner)
{
    struct failure failure;
    if (path->job || round->jobs >= JOBS_AT_ONCE || round->now < path->retry_at)
        return;
    path->job = control_start_job(round->desk->hub, path->target, manner, &failure);
    path->job_is_survey = manner & JOB_SURVEY;
    path->tries++;
    round->jobs += path->job != 0;
    if (path->job)
        return;
    note_error(reservation, path, failure.text, round->now);
    path->retry_at = round->now + exp2(BACKOFF_STEPS);
}

static void tend(struct round *round, struct reservation *reservation, struct booked_path *path)
{
    uint64_t need = reservation_need(reservation, path);
    for (size_t i = 0; i < path->ward_count; i++)
        control_measure_ward(round->desk->hub, &path->wards[i]);
    if (!path->ward_count || path->wants_refresh) {
        start_job(round, reservation, path, JOB_SURVEY | (path->wants_refresh ? JOB_REFRESH : 0));
    } else if (need != reservation_need(reservation, path)) {
        round->next = round->now; /* it may no longer fit */
    } else if (path->is_admitted && reservation->is_sheltered && reservation_held(path) < need) {
        start_job(round, reservation, path, 0);
    } else if (!path->job) {
        path->retry_at = path->tries = 0;
        free(path->error);
        path->error = NULL;
    }
}

void desk_run_round(void *context)
{
    struct desk *desk = context;
    desk_lock(desk);
    struct round round = {.desk = desk,
                          .now = clock_wall(),
                          .next = INFINITY,
                          .terms = control_reserve_terms(desk->hub)};
    round.room = round.terms.limit;
    desk_log_requests(desk);
    list_each_safe (struct reservation, reservation, &desk->reservations, link)
        review(&round, reservation);
    if (!round.orders.failed)
        control_shelter(desk->hub, (const struct shelter_order *)round.orders.data,
                        round.orders.length / sizeof(struct shelter_order));
    text_free(&round.orders);
    list_each (struct reservation, reservation, &desk->reservations, link) {
        for (size_t i = 0; is_live(&round, reservation) && i < reservation->path_count; i++)
            tend(&round, reservation, &reservation->paths[i]);
    }
    if (desk->paths_have_changed)
        desk_watch_paths(desk, round.now);
    if (clock_now() >= desk->saved_at + SAVE_INTERVAL) {
        desk_save_changes(desk);
        desk->saved_at = clock_now();
    }
    desk->worker.period =
        round.jobs ? BUSY_ROUND : fmax(BUSY_ROUND, fmin(IDLE_ROUND, round.next - round.now));
    desk_unlock(desk);
}
