/* Players' requests for booked paths, on their way to the reservations' logs. */
#include "web/reservations/desk.h"

#include <stdlib.h>
#include <string.h>

enum { REQUESTS_MAX = 8192 }; /* in one round; any more are not logged */

void desk_observe(struct desk *desk, const struct access_record *record)
{
    struct desk_inbox *inbox = &desk->inbox;
    if (!inbox->is_open)
        return;
    pthread_mutex_lock(&inbox->mutex);
    if (json_object_get(inbox->watched, record->target) &&
        json_array_size(inbox->requests) < REQUESTS_MAX &&
        (inbox->requests || (inbox->requests = json_array())))
        json_array_append_new(
            inbox->requests,
            json_pack("{so so si ss so}", "time", json_measure(record->began), "path",
                      json_text(record->target), "status", (int)record->status, "outcome",
                      record->outcome, "bytes",
                      json_count(record->bytes_from_cache + record->bytes_from_origin)));
    pthread_mutex_unlock(&inbox->mutex);
}

/* A reservation's paths are watched from its booking to its end. */
void desk_watch_paths(struct desk *desk, double now)
{
    json_t *watched = json_object();
    list_each (struct reservation, reservation, &desk->reservations, link) {
        if (reservation_is_over(reservation, now))
            continue;
        reservation_each_path (path, reservation)
            json_object_setn_nocheck(watched, path->key, strcspn(path->key, "#"), json_true());
    }
    struct desk_inbox *inbox = &desk->inbox;
    pthread_mutex_lock(&inbox->mutex);
    json_t *old = inbox->watched;
    inbox->watched = watched;
    inbox->is_open = json_object_size(watched) > 0;
    pthread_mutex_unlock(&inbox->mutex);
    json_decref(old);
    desk->paths_have_changed = false;
}

static void log_requests(struct reservation *reservation, struct booked_path *path,
                         const json_t *requests)
{
    size_t index;
    json_t *request;
    json_array_foreach (requests, index, request) {
        double time = json_number_at(request, "time");
        if (time < reservation->created || reservation_is_over(reservation, time))
            continue;
        path->requests++;
        path->hits += strcmp(json_text_at(request, "outcome"), "hit") == 0;
        reservation_log(reservation, time, "access", json_incref(request));
    }
}

static json_t *group_by_path(const json_t *requests)
{
    json_t *groups = json_object(), *request;
    size_t index;
    json_array_foreach (requests, index, request) {
        const char *path = json_text_at(request, "path");
        if (!json_object_get(groups, path))
            json_object_set_new(groups, path, json_array());
        json_array_append(json_object_get(groups, path), request);
    }
    return groups;
}

void desk_log_requests(struct desk *desk)
{
    pthread_mutex_lock(&desk->inbox.mutex);
    json_t *requests = desk->inbox.requests;
    desk->inbox.requests = NULL;
    pthread_mutex_unlock(&desk->inbox.mutex);
    if (!requests)
        return;
    json_t *groups = group_by_path(requests);
    list_each (struct reservation, reservation, &desk->reservations, link) {
        reservation_each_path (path, reservation)
            log_requests(reservation, path,
                         json_object_getn(groups, path->key, strcspn(path->key, "#")));
    }
    json_decref(groups);
    json_decref(requests);
}
