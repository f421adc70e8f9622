/* One call of the admin API: what a handler reads, and how it answers. */
#pragma once

#include "web/admin/console.h"

#include <microhttpd.h>

struct call {
    struct console *console;
    struct MHD_Connection *connection;
    const char *client;
    char owner[SETTINGS_NAME_MAX];   /* whose token it bears; empty for the admin's */
    char subject[SETTINGS_NAME_MAX]; /* what its path has in place of the route's {name} */
    json_t *body;                    /* an object, for a method that takes one */

    unsigned status;  /* 200 unless the handler says otherwise */
    const char *type; /* of `reply` */
    struct text reply;
    struct failure failure;
    json_t *details; /* further members for a refusal, or NULL */
};

/* Takes over `json`, which is NULL if memory ran out. */
bool call_reply(struct call *call, json_t *json);
#define call_refuse(call, code, ...) ((call)->status = (code), fail(&(call)->failure, __VA_ARGS__))
#define call_out_of_memory(call) call_refuse(call, MHD_HTTP_SERVICE_UNAVAILABLE, "out of memory")

/* A query parameter, or NULL. */
const char *call_parameter(const struct call *call, const char *name);
/* Each leaves its target as it is when the parameter is missing. */
bool call_count(struct call *call, const char *name, uint64_t most, uint64_t *count);
bool call_choice(struct call *call, const char *name, const char *const *choices, int *index);
/* The "path" parameter, which must be there, as a checked request target. */
const char *call_path(struct call *call);
/* Refuses a body with a member that is not in `known`, which ends with NULL. */
bool call_check_members(struct call *call, const char *const *known);

/* The request target within a path of the body, or NULL. */
const char *call_check_path(struct call *call, const json_t *path);
/* The same for an array of them, which may be NULL. Returns a new array, or NULL. */
json_t *call_check_paths(struct call *call, const json_t *paths, size_t most);
/* Appends the target's cache key, or refuses it if no origin has it. */
bool call_find_key(struct call *call, const char *target, struct text *key);

/* Adds to the log of changes; takes an action, a format and its arguments. */
#define call_record(call, ...)                                                                     \
    changes_record((call)->console->changes, *(call)->owner ? (call)->owner : (call)->client,      \
                   __VA_ARGS__)
/* Names the first target, without a query that may sign it, counts the rest, and adds `note`. */
void call_record_paths(struct call *call, const char *action, const json_t *targets,
                       const char *note);
