/* Request targets. They reach the origin as they came, and never become file names. Pure. */
#pragma once

#include "base/failure.h"
#include "base/text.h"

enum { TARGET_MAX = 16 * 1024 };

/* The "/path?query" within a target, skipping the scheme and host of the absolute form. NULL for
 * one that could leave an origin's base: no leading slash, a control character, a fragment, or a
 * ".." segment however it is encoded or delimited (%2e, %2f, backslash, ";"). */
const char *target_check(const char *raw, struct failure *failure);
/* The same for a title as an admin names it, where a rendition may follow a '#'. */
const char *target_check_title(const char *raw, struct failure *failure);

/* Appends the cache key: the target in one spelling (escapes in upper case, unreserved characters
 * unescaped, spaces and non-ASCII bytes escaped) and without the query parameters named in the
 * comma-separated `ignored`, where a final * matches any ending. Those go to `signature`. */
void target_key(const char *target, const char *ignored, struct text *key, struct text *signature);

/* Appends the target with only spaces and non-ASCII bytes escaped: fit for a request line. */
void target_escape(const char *target, struct text *out);
/* Appends the path, unescaped and without the query. False for %00 or a malformed escape. */
bool target_decode_path(const char *target, struct text *out);
