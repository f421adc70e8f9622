#include "web/reservations/reservation.h"

#include "web/token.h"

#include <stdlib.h>
#include <string.h>

struct reservation *reservation_create(void)
{
    struct reservation *reservation = calloc(1, sizeof *reservation);
    if (!reservation || !(reservation->log = json_array())) {
        free(reservation);
        return NULL;
    }
    token_draw_digits(reservation->id, RESERVATION_ID_DIGITS);
    return reservation;
}

static void free_path(struct booked_path *path)
{
    free(path->target);
    free(path->key);
    free(path->wards);
    free(path->error);
}

void reservation_free(struct reservation *reservation)
{
    if (!reservation)
        return;
    list_remove(&reservation->link);
    reservation_each_path (path, reservation)
        free_path(path);
    free(reservation->paths);
    json_decref(reservation->log);
    free(reservation);
}

struct booked_path *reservation_find_path(const struct reservation *reservation, const char *key)
{
    reservation_each_path (path, reservation) {
        if (strcmp(path->key, key) == 0)
            return path;
    }
    return NULL;
}

struct booked_path *reservation_obtain_path(struct reservation *reservation, const char *key,
                                            const char *target)
{
    struct booked_path fresh = {.target = strdup(target), .key = strdup(key)};
    struct booked_path *path = reservation_find_path(reservation, key);
    if (path && fresh.target) { /* its signature may be newer */
        char *old = path->target;
        path->target = fresh.target;
        fresh.target = old;
    } else if (!path && fresh.target && fresh.key &&
               (path =
                    reallocarray(reservation->paths, reservation->path_count + 1, sizeof *path))) {
        reservation->paths = path;
        path[reservation->path_count] = fresh;
        return &path[reservation->path_count++];
    }
    free_path(&fresh);
    return path;
}

void reservation_remove_path(struct reservation *reservation, struct booked_path *path)
{
    free_path(path);
    size_t after = (size_t)(reservation->paths + --reservation->path_count - path);
    memmove(path, path + 1, after * sizeof *path);
}

uint64_t reservation_need(const struct reservation *reservation, const struct booked_path *path)
{
    uint64_t need = 0;
    for (size_t i = 0; i < path->ward_count; i++) {
        uint64_t bytes = reservation->is_whole ? path->wards[i].size : path->wards[i].planned;
        need += min_u64(bytes, 2 * RESERVATION_BYTES_MAX);
    }
    return need;
}

uint64_t reservation_held(const struct booked_path *path)
{
    uint64_t held = 0;
    for (size_t i = 0; i < path->ward_count; i++)
        held += path->wards[i].held;
    return held;
}

void reservation_log(struct reservation *reservation, double time, const char *event, json_t *facts)
{
    json_t *entry = json_pack("{so ss}", "time", json_measure(time), "event", event);
    json_object_update_new(entry, facts);
    json_array_append_new(reservation->log, entry);
    while (json_array_size(reservation->log) > RESERVATION_LOG_MAX)
        json_array_remove(reservation->log, 0);
    reservation->is_unsaved = true;
}

static const char *state_of(const struct reservation *reservation, double now)
{
    if (reservation_is_over(reservation, now))
        return reservation->is_cancelled ? "cancelled" : "ended";
    return now < reservation->booking.begin ? "booked" : "active";
}

static const char *path_state_of(const struct reservation *reservation,
                                 const struct booked_path *path, double now)
{
    if (reservation_is_over(reservation, now))
        return "ordinary";
    if (path->error)
        return "failed";
    if (!path->ward_count || path->wants_refresh)
        return path->job ? "measuring" : "waiting";
    if (!path->is_admitted)
        return reservation_is_measuring(reservation) ? "waiting" : "no_room";
    if (!reservation->is_sheltered)
        return "waiting";
    bool is_ready = !path->job && reservation_held(path) >= reservation_need(reservation, path);
    return is_ready ? "ready" : "fetching";
}

bool reservation_is_measuring(const struct reservation *reservation)
{
    reservation_each_path (path, reservation) {
        if (!path->ward_count && !path->error)
            return true;
    }
    return false;
}

// clang-format off
static json_t *describe_path(const struct reservation *reservation, const struct booked_path *path,
                             const char *state)
{
    uint64_t need = reservation_need(reservation, path);
    return json_pack("{so ss so so so so so}",
        "path", json_text(path->key),
        "state", state,
        "bytes", json_count(need),
        "held_bytes", json_count(min_u64(reservation_held(path), need)),
        "requests", json_count(path->requests),
        "hits", json_count(path->hits),
        "error", json_text(path->error));
}

json_t *reservation_describe(const struct reservation *reservation, bool with_paths, double now)
{
    uint64_t used = 0, held = 0, ready = 0, troubled = 0;
    json_t *paths = with_paths ? json_array() : NULL;
    reservation_each_path (path, reservation) {
        const char *state = path_state_of(reservation, path, now);
        uint64_t need = path->is_admitted ? reservation_need(reservation, path) : 0;
        used += need;
        held += min_u64(reservation_held(path), need);
        ready += strcmp(state, "ready") == 0;
        troubled += strcmp(state, "failed") == 0 || strcmp(state, "no_room") == 0;
        if (paths)
            json_array_append_new(paths, describe_path(reservation, path, state));
    }
    return json_pack("{ss ss ss ss so so so sb so so so so so so so*}",
        "id", reservation->id,
        "owner", reservation->owner,
        "profile", reservation->profile,
        "state", state_of(reservation, now),
        "bytes", json_count(reservation->booking.bytes),
        "begin", json_measure(reservation->booking.begin),
        "end", json_measure(reservation->booking.end),
        "whole", reservation->is_whole,
        "used_bytes", json_count(used),
        "held_bytes", json_count(held),
        "first_path", json_text(reservation->path_count ? reservation->paths->key : NULL),
        "total", json_count(reservation->path_count),
        "ready", json_count(ready),
        "failed", json_count(troubled),
        "paths", paths);
}
// clang-format on
