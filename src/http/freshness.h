/* What a shared cache may store, and when it may use it (RFC 9111, 5861 and 9213). Pure. */
#pragma once

#include "http/fields.h"

/* A request's Cache-Control and Pragma. Times are negative when absent. */
struct request_directives {
    bool no_store, no_cache, only_if_cached;
    double max_age, min_fresh, max_stale, stale_if_error;
};

struct request_directives freshness_read_request(const struct fields *request);

/* A stored reply's standing, worked out once so that a hit parses nothing. */
struct freshness {
    double born; /* the wall time at which its age was zero */
    double lifetime;
    double while_revalidate, if_error; /* past the lifetime; negative when not stated */
    bool is_explicit;                  /* the origin gave the lifetime */
    bool is_public;                    /* public, s-maxage or must-revalidate */
    bool no_cache, immutable;
    bool must_revalidate; /* also by proxy-revalidate or s-maxage */
};

/* `asked` and `answered` are the wall times of the exchange. Without a stated lifetime, a reply
 * that has a validator gets a tenth of its age since Last-Modified, at most a day and at least
 * `default_ttl` (but only status 200 and 206 get that floor). */
struct freshness freshness_of(unsigned status, const struct fields *reply, double asked,
                              double answered, double default_ttl);

/* Section 3, for a GET: status, no-store, private, Authorization, must-understand, Vary: *. */
bool freshness_may_store(const struct fields *request, unsigned status, const struct fields *reply);

enum freshness_verdict {
    FRESHNESS_USE,
    FRESHNESS_USE_AND_REVALIDATE,
    FRESHNESS_REVALIDATE,
};

enum freshness_verdict freshness_judge(const struct freshness *stored,
                                       const struct request_directives *request, double now);
/* Whether it may stand in for an origin that fails; `fallback` applies if nobody stated a limit. */
bool freshness_allows_stale(const struct freshness *stored,
                            const struct request_directives *request, double fallback, double now);

/* Removes what must not be stored: hop-by-hop fields, Set-Cookie, Content-Length, Content-Range,
 * and the fields that a qualified private or no-cache names. */
void freshness_strip_for_storage(struct fields *reply);
/* Section 3.2: brings stored fields up to date from a 304, or a later reply for the same version.
 * A stored Age or Date does not outlive the update. The stored ETag and Content-Encoding do, since
 * they describe the bytes that are held. A failure changes nothing. */
bool freshness_update_stored(struct fields *stored, const struct fields *newer);
