/* Which redirects weir follows. It is no open proxy, so an origin cannot send it just anywhere. */
#pragma once

#include "base/text.h"

enum redirect_kind {
    REDIRECT_NOT_FOLLOWED,
    REDIRECT_HOME,   /* the origin's own scheme, host and port: credentials go along */
    REDIRECT_ABROAD, /* an allowed host: they do not */
};

/* Resolves `location` against `current`, and appends the result to `next` if it may be followed.
 * `home` is any URL of the origin, and `allowed` lists further HOST or HOST:PORT. */
enum redirect_kind redirect_judge(const char *home, const char *current, const char *location,
                                  const char *allowed, struct text *next);

static inline bool redirect_is_status(unsigned status)
{
    return status == 301 || status == 302 || status == 303 || status == 307 || status == 308;
}
