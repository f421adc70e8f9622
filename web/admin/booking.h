/* What the routes for reservations and for profiles share. */
#pragma once

#include "web/admin/handlers.h"

#define BOOKING_SPAN_MAX (3650 * 86400.0) /* how far ahead a reservation may end */

/* Each reads a member of the body. */
bool booking_read_bytes(struct call *call, uint64_t *bytes);
bool booking_read_whole(struct call *call, bool *is_whole);
/* A name for an owner or a profile. */
const char *booking_read_name(struct call *call);

/* Checks an array of paths, which may be NULL, and returns {KEY: TARGET}; NULL on failure. */
json_t *booking_check_paths(struct call *call, const json_t *paths);
/* Adds those to the reservation. */
bool booking_add_paths(struct call *call, struct reservation *reservation, json_t *paths);

/* With the desk's lock: commits the reservation if there is room, and replies with it. It is taken
 * over whatever the outcome. */
bool booking_confirm(struct call *call, struct reservation *reservation, const char *action);

/* For the desk's owners or its profiles. Each takes the lock itself. The first takes over `entry`,
 * and the second removes the call's subject. */
bool booking_put_entry(struct call *call, json_t **book, size_t most, const char *name,
                       json_t *entry);
bool booking_remove_entry(struct call *call, json_t **book, const char *kind);
