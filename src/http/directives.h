/* Cache-Control (RFC 9111, section 5.2) and CDN-Cache-Control (RFC 9213), parsed. Pure. */
#pragma once

#include "http/fields.h"

/* What a longer time is read as, and the value of a bare max-stale (RFC 9111, section 1.2.2). */
#define DIRECTIVE_SECONDS_MAX 2147483648.0

enum directive {
    /* These take seconds. */
    DIRECTIVE_MAX_AGE,
    DIRECTIVE_S_MAXAGE,
    DIRECTIVE_MAX_STALE,
    DIRECTIVE_MIN_FRESH,
    DIRECTIVE_STALE_WHILE_REVALIDATE,
    DIRECTIVE_STALE_IF_ERROR,
    /* These may name fields. They then bind only those, and count here as absent. */
    DIRECTIVE_NO_CACHE,
    DIRECTIVE_PRIVATE,

    DIRECTIVE_NO_STORE,
    DIRECTIVE_PUBLIC,
    DIRECTIVE_MUST_REVALIDATE,
    DIRECTIVE_PROXY_REVALIDATE,
    DIRECTIVE_MUST_UNDERSTAND,
    DIRECTIVE_ONLY_IF_CACHED,
    DIRECTIVE_IMMUTABLE,
    DIRECTIVE_COUNT,
};

struct directives {
    bool has[DIRECTIVE_COUNT];
    double seconds[DIRECTIVE_COUNT];
    bool is_targeted; /* read from CDN-Cache-Control, which also overrides Expires */
};

/* From Cache-Control. The first of two times counts, and one that is no number counts as 0. */
struct directives directives_of_request(const struct fields *request);
/* The same, unless there is a CDN-Cache-Control that is valid and not empty. */
struct directives directives_of_reply(const struct fields *reply);
/* Negative if the directive is absent. */
double directives_seconds(const struct directives *directives, enum directive directive);
/* Whether a private or no-cache in either field names the field `name`. */
bool directives_withhold(const struct fields *reply, const char *name);
