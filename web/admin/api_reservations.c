/* Reservations. To an owner, those of others do not exist. */
#include "web/admin/booking.h"
#include "web/admin/metrics.h"

#include "base/clock.h"
#include "stream/control_services.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static bool may_see(const struct call *call, const struct reservation *reservation)
{
    return !*call->owner || strcmp(call->owner, reservation->owner) == 0;
}

static bool read_period(struct call *call, struct booking *booking, double now)
{
    const json_t *begin = json_object_get(call->body, "begin");
    if ((begin && !json_is_number(begin)) || !json_is_number(json_object_get(call->body, "end")))
        return fail(&call->failure, "give end, and perhaps begin, in seconds since 1970");
    booking->begin = fmax(now, json_number_value(begin));
    booking->end = json_number_at(call->body, "end");
    if (booking->end <= booking->begin)
        return fail(&call->failure, "end: it is %s",
                    booking->end <= now ? "past" : "not after begin");
    return booking->end <= now + BOOKING_SPAN_MAX ||
           fail(&call->failure, "end: it is over ten years from now; is it in seconds?");
}

/* The admin may book for an owner. */
static bool read_owner(struct call *call, struct reservation *reservation)
{
    const char *own = *call->owner ? call->owner : DESK_ADMIN;
    const char *name =
        json_object_get(call->body, "owner") ? json_text_at(call->body, "owner") : own;
    if (strcmp(name, own) != 0 && *call->owner)
        return call_refuse(call, MHD_HTTP_FORBIDDEN, "this token books only for %s", own);
    if (strcmp(name, own) != 0 && !json_object_get(call->console->desk->owners, name))
        return fail(&call->failure, "owner: there is none named '%.64s'", name);
    snprintf(reservation->owner, sizeof reservation->owner, "%s", name);
    return true;
}

static bool book(struct call *call, json_t *paths)
{
    struct reservation *reservation = reservation_create();
    if (!reservation)
        return call_out_of_memory(call);
    double now = reservation->created = clock_wall();
    if (!booking_read_bytes(call, &reservation->booking.bytes) ||
        !read_period(call, &reservation->booking, now) ||
        !booking_read_whole(call, &reservation->is_whole) || !read_owner(call, reservation) ||
        !booking_add_paths(call, reservation, paths)) {
        reservation_free(reservation);
        return false;
    }
    reservation_log(reservation, now, "booked", NULL);
    call->status = MHD_HTTP_CREATED;
    return booking_confirm(call, reservation, "reserve");
}

bool api_reserve(struct call *call)
{
    static const char *const members[] = {"bytes", "begin", "end", "paths", "whole", "owner", NULL};
    json_t *paths = call_check_members(call, members)
                        ? booking_check_paths(call, json_object_get(call->body, "paths"))
                        : NULL;
    desk_lock(call->console->desk);
    bool is_booked = paths && book(call, paths);
    desk_unlock(call->console->desk);
    json_decref(paths);
    return is_booked;
}

bool api_reservations(struct call *call)
{
    struct desk *desk = call->console->desk;
    json_t *list = json_array();
    uint64_t booked = 0;
    desk_lock(desk);
    double now = clock_wall();
    list_each (struct reservation, reservation, &desk->reservations, link) {
        if (may_see(call, reservation))
            json_array_append_new(list, reservation_describe(reservation, false, now));
        booked += reservation_is_active(reservation, now) ? reservation->booking.bytes : 0;
    }
    desk_unlock(desk);
    return call_reply(call, json_pack("{so so so}", "max_bytes",
                                      json_count(control_reserve_terms(desk->hub).limit),
                                      "booked_bytes", json_count(booked), "reservations", list));
}

/* With the desk's lock. */
static struct reservation *find(struct call *call)
{
    struct reservation *reservation = desk_find(call->console->desk, call->subject);
    if (reservation && may_see(call, reservation))
        return reservation;
    call->status = MHD_HTTP_NOT_FOUND;
    failure_set(&call->failure, "there is no reservation %s", call->subject);
    return NULL;
}

static json_t *describe_in_full(const struct reservation *reservation)
{
    return reservation_describe(reservation, true, clock_wall());
}

static json_t *describe_log(const struct reservation *reservation)
{
    return json_pack("{sO}", "entries", reservation->log);
}

static bool show(struct call *call, json_t *(*describe)(const struct reservation *))
{
    desk_lock(call->console->desk);
    desk_log_requests(call->console->desk);
    const struct reservation *reservation = find(call);
    bool is_shown = reservation && call_reply(call, describe(reservation));
    desk_unlock(call->console->desk);
    return is_shown;
}

bool api_reservation(struct call *call)
{
    return show(call, describe_in_full);
}

bool api_reservation_log(struct call *call)
{
    return show(call, describe_log);
}

/* Changes a draft. `paths` is {KEY: TARGET}, with all of the reservation's if none was named. */
typedef bool amendment(struct call *call, struct reservation *draft, json_t *paths);

static void log_path(struct reservation *draft, const char *event, const char *key)
{
    reservation_log(draft, clock_wall(), event, json_pack("{so}", "path", json_text(key)));
}

static bool refresh(struct call *call, struct reservation *draft, json_t *paths)
{
    const char *key;
    json_t *target;
    json_object_foreach (paths, key, target) {
        struct booked_path *path = reservation_obtain_path(draft, key, json_string_value(target));
        if (!path)
            return call_out_of_memory(call);
        path->wants_refresh = true;
        path->job = 0; /* what it found may be from before the change */
        free(path->error);
        path->error = NULL;
        log_path(draft, "updated", key);
    }
    return true;
}

static bool take_out(struct call *call, struct reservation *draft, json_t *paths, bool with_quota)
{
    const char *key;
    json_t *target;
    json_object_foreach (paths, key, target) {
        struct booked_path *path = reservation_find_path(draft, key);
        if (!path)
            return call_refuse(call, MHD_HTTP_NOT_FOUND, "%.200s is not in this reservation", key);
        if (with_quota && path->is_admitted)
            draft->booking.bytes -= min_u64(draft->booking.bytes, reservation_need(draft, path));
        log_path(draft, with_quota ? "deleted" : "released", key);
        reservation_remove_path(draft, path);
    }
    return true;
}

static bool release(struct call *call, struct reservation *draft, json_t *paths)
{
    return take_out(call, draft, paths, false);
}

static bool delete_paths(struct call *call, struct reservation *draft, json_t *paths)
{
    return take_out(call, draft, paths, true);
}

static bool cancel(struct call *call, struct reservation *draft, json_t *paths)
{
    (void)call, (void)paths;
    draft->is_cancelled = true;
    draft->booking.end = fmin(draft->booking.end, clock_wall());
    draft->booking.begin = fmin(draft->booking.begin, draft->booking.end);
    reservation_log(draft, clock_wall(), "cancelled", NULL);
    return true;
}

static bool amend_locked(struct call *call, amendment *change, json_t *paths, const char *action)
{
    const struct reservation *reservation = find(call);
    if (!reservation)
        return false;
    if (reservation_is_over(reservation, clock_wall()))
        return call_refuse(call, MHD_HTTP_CONFLICT, "reservation %s is over", reservation->id);
    if (json_object_size(paths) == 0) {
        reservation_each_path (path, reservation)
            json_object_set_new(paths, path->key, json_text(path->target));
    }
    struct reservation *draft = desk_draft(reservation);
    if (draft ? change(call, draft, paths) : call_out_of_memory(call))
        return booking_confirm(call, draft, action);
    reservation_free(draft);
    return false;
}

static bool amend(struct call *call, amendment *change, json_t *paths, const char *action)
{
    desk_lock(call->console->desk);
    desk_log_requests(call->console->desk);
    bool is_amended = paths && amend_locked(call, change, paths, action);
    desk_unlock(call->console->desk);
    return is_amended;
}

static bool amend_as_posted(struct call *call, amendment *change, const char *action)
{
    static const char *const members[] = {"paths", NULL};
    const json_t *given = json_object_get(call->body, "paths");
    if (!call_check_members(call, members))
        return false;
    if (json_is_array(given) && json_array_size(given) == 0)
        return fail(&call->failure, "paths: name some, or leave it out to mean all");
    json_t *paths = booking_check_paths(call, given);
    bool is_amended = amend(call, change, paths, action);
    json_decref(paths);
    return is_amended;
}

bool api_reservation_update(struct call *call)
{
    return amend_as_posted(call, refresh, "update");
}

bool api_reservation_release(struct call *call)
{
    return amend_as_posted(call, release, "release");
}

/* What someone else has reserved stays. */
static void purge(struct desk *desk, json_t *paths)
{
    json_t *unclaimed = json_array(), *target;
    const char *key;
    desk_lock(desk);
    json_object_foreach (paths, key, target) {
        if (!desk_is_booked(desk, key))
            json_array_append(unclaimed, target);
    }
    desk_unlock(desk);
    for (size_t i = 0; i < json_array_size(unclaimed); i++)
        control_purge(desk->hub, json_string_value(json_array_get(unclaimed, i)), false);
    json_decref(unclaimed);
}

static enum MHD_Result gather_path(void *paths, enum MHD_ValueKind kind, const char *name,
                                   const char *value)
{
    (void)kind, (void)name;
    json_array_append_new(paths, json_text(value));
    return MHD_YES;
}

bool api_reservation_delete(struct call *call)
{
    json_t *given = json_array();
    int count =
        MHD_get_connection_values(call->connection, MHD_GET_ARGUMENT_KIND, gather_path, given);
    json_t *paths =
        json_array_size(given) == (size_t)count ? booking_check_paths(call, given) : NULL;
    bool is_deleted = amend(call, count ? delete_paths : cancel, paths, "delete");
    if (is_deleted)
        purge(call->console->desk, paths);
    json_decref(paths);
    json_decref(given);
    return is_deleted;
}

void api_put_reservation_metrics(struct text *out, struct desk *desk)
{
    double active = 0, upcoming = 0, booked = 0, held = 0, failed = 0;
    desk_lock(desk);
    double now = clock_wall(), refusals = (double)desk->refusals;
    list_each (struct reservation, reservation, &desk->reservations, link) {
        if (reservation_is_over(reservation, now))
            continue;
        json_t *described = reservation_describe(reservation, false, now);
        bool is_active = reservation_is_active(reservation, now);
        active += is_active;
        upcoming += !is_active;
        booked += is_active ? (double)reservation->booking.bytes : 0;
        held += json_number_at(described, "held_bytes");
        failed += json_number_at(described, "failed");
        json_decref(described);
    }
    desk_unlock(desk);
    metric_put(out, "reservations_active", active, "Reservations that have begun and not ended.");
    metric_put(out, "reservations_upcoming", upcoming, "Reservations that have yet to begin.");
    metric_put(out, "reservations_booked_bytes", booked, "The quotas of the active ones.");
    metric_put(out, "reservations_held_bytes", held, "Reserved bytes that are in the cache.");
    metric_put(out, "reservations_failed_paths", failed,
               "Reserved paths that do not fit their quota, or cannot be fetched.");
    metric_put(out, "reservations_refused_total", refusals, "Bookings refused for want of space.");
}
