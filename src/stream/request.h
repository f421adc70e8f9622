/* A player's request. Once it has been routed it never changes, and the fetches that are made on
 * its behalf share it. Only request_route needs the hub's lock. */
#pragma once

#include "base/extents.h"
#include "http/freshness.h"

#include <stdatomic.h>

enum { REQUEST_BODY_MAX = 8 << 20, CLIENT_MAX = 48 };

struct hub;
struct fetch_order;

struct request {
    atomic_uint references;
    char *method, *target;
    struct fields fields;
    struct text body;
    char client[CLIENT_MAX]; /* its address */

    /* From request_route. */
    struct origin *origin;
    struct text key, signature; /* see target_key */
    uint64_t hash;              /* of the key */
    struct request_directives directives;
};

/* `target` must have passed target_check. NULL when memory runs out. */
struct request *request_create(const char *method, const char *target, const char *client);
struct request *request_hold(struct request *request);
void request_release(struct request *request);

/* Finds the origin with the longest matching prefix, which leaves `origin` NULL if there is none.
 * False when memory runs out. */
bool request_route(struct hub *hub, struct request *request);
struct origin *request_origin_of(struct hub *hub, const char *key);
/* The key that a request for `path` would have, and after it the path's fragment, by which a
 * rendition is named. False if it could have none. */
bool request_key_of(struct hub *hub, const char *path, struct text *key);

/* Gives a new request the fields of `model`, but for its conditions, and a range of its own. */
bool request_imitate(struct request *request, const struct request *model, struct extent range);

bool request_is_head(const struct request *request);
/* Whether it has been through this server before. */
bool request_loops(const struct hub *hub, const struct request *request);

/* The request as it goes to the origin: `verbatim`, or else without its range and conditions. */
bool request_order(const struct hub *hub, const struct request *request, bool verbatim,
                   struct fetch_order *order);
