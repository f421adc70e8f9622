/* One reservation: its record, its log, and its file. Nothing here locks. */
#pragma once

#include "base/list.h"
#include "services/ledger.h"
#include "stream/control.h"
#include "web/json.h"

enum {
    RESERVATION_ID_DIGITS = 32,
    RESERVATION_PATHS_MAX = 1000,
    RESERVATION_PATH_MAX = 2048,
    RESERVATION_LOG_MAX = 1000,
};

#define RESERVATION_BYTES_MAX (UINT64_C(1) << 50)

struct booked_path {
    char *target;       /* as it was given, perhaps signed */
    char *key;          /* in the cache's spelling, and after a '#' the choice of rendition */
    struct ward *wards; /* the titles that it came to when it was last measured */
    size_t ward_count;
    bool is_admitted;   /* to the quota */
    bool wants_refresh; /* an update has been asked for */
    uint64_t requests, hits;

    /* Not stored. */
    uint64_t job; /* 0 for none */
    bool job_is_survey;
    unsigned tries; /* since it was last ready */
    double retry_at;
    char *error; /* of its last job, or NULL */
};

struct reservation {
    char id[RESERVATION_ID_DIGITS + 1];
    char owner[SETTINGS_NAME_MAX], profile[SETTINGS_NAME_MAX];
    struct booking booking;
    double created;
    bool is_whole, is_cancelled;
    struct booked_path *paths;
    size_t path_count;
    json_t *log; /* oldest first */

    bool is_sheltered; /* its admitted paths are */
    bool is_unsaved;
    struct list link;
};

#define reservation_each_path(path, reservation)                                                   \
    for (struct booked_path *path = (reservation)->paths;                                          \
         path && path < (reservation)->paths + (reservation)->path_count; path++)

/* With a new id. NULL when memory runs out. */
struct reservation *reservation_create(void);
void reservation_free(struct reservation *reservation);

static inline bool reservation_is_over(const struct reservation *reservation, double now)
{
    return reservation->is_cancelled || now >= reservation->booking.end;
}

static inline bool reservation_is_active(const struct reservation *reservation, double now)
{
    return now >= reservation->booking.begin && !reservation_is_over(reservation, now);
}

/* Whether some path's size is yet to be learnt. */
bool reservation_is_measuring(const struct reservation *reservation);

struct booked_path *reservation_find_path(const struct reservation *reservation, const char *key);
/* Finds it, or else adds it. NULL when memory runs out. */
struct booked_path *reservation_obtain_path(struct reservation *reservation, const char *key,
                                            const char *target);
void reservation_remove_path(struct reservation *reservation, struct booked_path *path);
/* What the path counts for in the quota, and how much of that is held. */
uint64_t reservation_need(const struct reservation *reservation, const struct booked_path *path);
uint64_t reservation_held(const struct booked_path *path);

/* Takes over `facts`, an object or NULL, and adds the time and the event to it. */
void reservation_log(struct reservation *reservation, double time, const char *event,
                     json_t *facts);

/* As the API shows it. */
json_t *reservation_describe(const struct reservation *reservation, bool with_paths, double now);

/* As it is stored. Decoding trusts nothing, and returns NULL on nonsense. */
json_t *reservation_encode(const struct reservation *reservation);
struct reservation *reservation_decode(json_t *stored);
