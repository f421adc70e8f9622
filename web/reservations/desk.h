/* The desk keeps the reservations, their owners and the profiles, in memory and in the cache
 * folder's reservations/.
 *
 *   desk.c          its life and its files
 *   desk_room.c     what may be booked
 *   desk_fetching.c the thread that has booked titles measured, fetched and sheltered in time
 *   desk_requests.c players' requests for them, on their way to the logs
 *
 * Unless a function says otherwise, its caller holds the desk's lock. That is taken after the
 * live settings' and before the hub's, and never by a thread that serves players. */
#pragma once

#include "web/player.h"
#include "web/reservations/reservation.h"
#include "web/worker.h"

#define DESK_ADMIN "admin" /* the owner of what is booked with the admin token */

enum { DESK_RESERVATIONS_MAX = 1000, DESK_OWNED_MAX = 100, DESK_PATHS_MAX = 20000 };

/* What the threads that serve players share with the desk. */
struct desk_inbox {
    atomic_bool is_open;
    pthread_mutex_t mutex;
    json_t *watched; /* an object whose keys are the paths of interest */
    json_t *requests;
};

struct desk {
    pthread_mutex_t mutex;
    struct hub *hub;
    char folder[2 * SETTINGS_PATH_MAX];
    struct list reservations; /* by their begin */
    json_t *owners;           /* {NAME: {"digest": of the token, "created": TIME}} */
    json_t *profiles;         /* {NAME: {"bytes", "duration", "whole", "paths"}} */
    uint64_t refusals;
    double saved_at;
    bool paths_have_changed;
    struct desk_inbox inbox;
    struct worker worker;
};

/* These three take the lock themselves. Stopping accepts NULL. */
struct desk *desk_start(struct hub *hub, const char *cache_dir, struct failure *failure);
void desk_stop(struct desk *desk);
/* For the threads that serve players. */
void desk_observe(struct desk *desk, const struct access_record *record);

static inline void desk_lock(struct desk *desk)
{
    pthread_mutex_lock(&desk->mutex);
}

static inline void desk_unlock(struct desk *desk)
{
    pthread_mutex_unlock(&desk->mutex);
}

/* Stores the reservation, and puts it in the place of the one with its id, if there is one. It is
 * taken over whatever the outcome, and a failure changes nothing. */
bool desk_commit(struct desk *desk, struct reservation *reservation, struct failure *failure);
/* A copy to change and commit. NULL when memory runs out. */
struct reservation *desk_draft(const struct reservation *reservation);
struct reservation *desk_find(const struct desk *desk, const char *id);
void desk_forget(struct desk *desk, struct reservation *reservation);
/* Stores what has changed without a commit: logs, counts and measures. */
void desk_save_changes(struct desk *desk);
/* Sets or, with NULL, removes an entry of the owners or the profiles, which it takes over. A
 * failure changes nothing. */
bool desk_set_entry(struct desk *desk, json_t **book, const char *name, json_t *entry,
                    struct failure *failure);

/* Whether the reservation, new or changed, fits beside the others. `full` has no end unless it is
 * space that is lacking. */
bool desk_has_room(struct desk *desk, const struct reservation *reservation, uint64_t limit,
                   struct booking *full, struct failure *failure);
/* Whether a reservation that is not over has this path. */
bool desk_is_booked(const struct desk *desk, const char *key);

/* One round of the desk's thread, which takes the lock itself. */
void desk_run_round(void *desk);
/* Moves what is in the inbox to the logs. */
void desk_log_requests(struct desk *desk);
/* Tells the inbox which paths are of interest. */
void desk_watch_paths(struct desk *desk, double now);
