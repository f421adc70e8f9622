/* weir follows redirects itself, and holds what they lead to under the first URL. So what each
 * redirect allows a cache must bind the final reply too: a private redirect to a public file is one
 * viewer's answer, and /latest does not stay where it pointed for a year. Pure. */
#pragma once

#include "http/fields.h"

/* Zeroed, no redirect has been followed. */
struct detour {
    bool is_private, no_cache, has_cookies, expires;
    double lifetime; /* that is left, if it expires */
    struct text vary;
};

/* A temporary redirect that states no lifetime has `default_ttl`. */
void detour_add(struct detour *detour, const struct fields *request, unsigned status,
                const struct fields *redirect, double now, double default_ttl);
/* Writes the restrictions into the final reply's fields. False if they do not fit. */
bool detour_restrict(const struct detour *detour, unsigned status, struct fields *reply,
                     double now);
void detour_free(struct detour *detour);
