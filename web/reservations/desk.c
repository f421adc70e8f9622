#include "web/reservations/desk.h"

#include "base/clock.h"
#include "base/log.h"

#include <dirent.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

struct file_name {
    char text[3 * SETTINGS_PATH_MAX];
};

static struct file_name file_of(const struct desk *desk, const char *stem)
{
    struct file_name name;
    snprintf(name.text, sizeof name.text, "%s/%s.json", desk->folder, stem);
    return name;
}

static bool store(const struct desk *desk, const char *stem, const char *member, json_t *content,
                  struct failure *failure)
{
    if (mkdir(desk->folder, 0700) != 0 && errno != EEXIST)
        return fail(failure, "cannot make %s: %s", desk->folder, strerror(errno));
    return json_store(file_of(desk, stem).text, member, content, failure);
}

static bool save(const struct desk *desk, struct reservation *reservation, struct failure *failure)
{
    json_t *encoded = reservation_encode(reservation);
    reservation->is_unsaved = !store(desk, reservation->id, "reservation", encoded, failure);
    json_decref(encoded);
    return !reservation->is_unsaved;
}

static bool precedes(const struct reservation *a, const struct reservation *b)
{
    return a->booking.begin < b->booking.begin ||
           (a->booking.begin == b->booking.begin && a->created < b->created);
}

static void insert(struct desk *desk, struct reservation *reservation)
{
    struct reservation *next = list_first(&desk->reservations, struct reservation, link);
    while (next && !precedes(reservation, next))
        next = list_after(&desk->reservations, &next->link, struct reservation, link);
    list_append(next ? &next->link : &desk->reservations, &reservation->link);
    desk->paths_have_changed = true;
}

struct reservation *desk_find(const struct desk *desk, const char *id)
{
    list_each (struct reservation, reservation, &desk->reservations, link) {
        if (strcmp(reservation->id, id) == 0)
            return reservation;
    }
    return NULL;
}

struct reservation *desk_draft(const struct reservation *reservation)
{
    json_t *encoded = reservation_encode(reservation);
    struct reservation *draft = reservation_decode(encoded);
    json_decref(encoded);
    if (!draft)
        return NULL;
    draft->is_sheltered = reservation->is_sheltered;
    for (size_t i = 0; i < draft->path_count; i++) {
        const struct booked_path *path = &reservation->paths[i];
        struct booked_path *copy = &draft->paths[i];
        copy->job = path->job;
        copy->job_is_survey = path->job_is_survey;
        copy->error = path->error ? strdup(path->error) : NULL;
        for (size_t j = 0; j < copy->ward_count; j++)
            copy->wards[j] = path->wards[j];
    }
    return draft;
}

void desk_forget(struct desk *desk, struct reservation *reservation)
{
    unlink(file_of(desk, reservation->id).text);
    reservation_free(reservation);
}

/* The one that ended first makes way. */
static void keep_count_in_bounds(struct desk *desk, double now)
{
    struct reservation *oldest = NULL;
    size_t count = 0;
    list_each (struct reservation, reservation, &desk->reservations, link) {
        count++;
        if (reservation_is_over(reservation, now) &&
            (!oldest || reservation->booking.end < oldest->booking.end))
            oldest = reservation;
    }
    if (count >= DESK_RESERVATIONS_MAX && oldest)
        desk_forget(desk, oldest);
}

bool desk_commit(struct desk *desk, struct reservation *reservation, struct failure *failure)
{
    if (!save(desk, reservation, failure)) {
        reservation_free(reservation);
        return false;
    }
    reservation_free(desk_find(desk, reservation->id));
    keep_count_in_bounds(desk, clock_wall());
    insert(desk, reservation);
    desk_watch_paths(desk, clock_wall());
    worker_wake(&desk->worker);
    return true;
}

void desk_save_changes(struct desk *desk)
{
    struct failure failure;
    list_each (struct reservation, reservation, &desk->reservations, link) {
        if (reservation->is_unsaved && !save(desk, reservation, &failure)) {
            log_debug("reservations' logs are not being stored: %s", failure.text);
            return;
        }
    }
}

bool desk_set_entry(struct desk *desk, json_t **book, const char *name, json_t *entry,
                    struct failure *failure)
{
    const char *stem = book == &desk->owners ? "owners" : "profiles";
    json_t *changed = json_copy(*book);
    bool is_set =
        (entry ? json_object_set_new(changed, name, entry) : json_object_del(changed, name)) == 0
            ? store(desk, stem, stem, changed, failure)
            : fail(failure, "out of memory");
    json_decref(is_set ? *book : changed);
    if (is_set)
        *book = changed;
    return is_set;
}

static json_t *load_book(const struct desk *desk, const char *stem)
{
    json_t *book = json_load_stored(file_of(desk, stem).text, stem);
    if (json_is_object(book))
        return book;
    json_decref(book);
    return json_object();
}

static void load_reservation(struct desk *desk, const char *id)
{
    json_t *stored = json_load_stored(file_of(desk, id).text, "reservation");
    struct reservation *reservation = stored ? reservation_decode(stored) : NULL;
    if (reservation && strcmp(reservation->id, id) == 0) {
        insert(desk, reservation);
    } else if (stored) {
        log_warning("%s is ignored: it is damaged", file_of(desk, id).text);
        reservation_free(reservation);
    }
    json_decref(stored);
}

static void load_reservations(struct desk *desk)
{
    DIR *folder = opendir(desk->folder);
    for (const struct dirent *file; folder && (file = readdir(folder));) {
        char id[RESERVATION_ID_DIGITS + 1] = "";
        if (strcspn(file->d_name, ".") != RESERVATION_ID_DIGITS ||
            strcmp(file->d_name + RESERVATION_ID_DIGITS, ".json") != 0)
            continue;
        load_reservation(desk, memcpy(id, file->d_name, RESERVATION_ID_DIGITS));
    }
    if (folder)
        closedir(folder);
}

struct desk *desk_start(struct hub *hub, const char *cache_dir, struct failure *failure)
{
    struct desk *desk = calloc(1, sizeof *desk);
    if (!desk) {
        failure_set(failure, "out of memory");
        return NULL;
    }
    pthread_mutex_init(&desk->mutex, NULL);
    pthread_mutex_init(&desk->inbox.mutex, NULL);
    list_init(&desk->reservations);
    desk->hub = hub;
    snprintf(desk->folder, sizeof desk->folder, "%s/reservations", cache_dir);
    desk->owners = load_book(desk, "owners");
    desk->profiles = load_book(desk, "profiles");
    load_reservations(desk);
    desk_run_round(desk); /* before the first player comes */
    desk->worker.chore = desk_run_round;
    desk->worker.context = desk;
    if (worker_start(&desk->worker, failure))
        return desk;
    desk_stop(desk);
    return NULL;
}

void desk_stop(struct desk *desk)
{
    if (!desk)
        return;
    worker_stop(&desk->worker);
    desk_log_requests(desk);
    desk_save_changes(desk);
    list_each_safe (struct reservation, reservation, &desk->reservations, link)
        reservation_free(reservation);
    json_decref(desk->owners);
    json_decref(desk->profiles);
    json_decref(desk->inbox.watched);
    free(desk);
}
