/* Validators and preconditions (RFC 9110, sections 8.8 and 13). Pure. */
#pragma once

#include "http/fields.h"

bool etag_is_strong(const char *etag);
/* False if either tag is NULL. */
bool etag_match_weak(const char *a, const char *b);

/* Whether Last-Modified lies at least a second before Date, and so names one version. */
bool conditional_date_is_strong(const struct fields *reply);

enum conditional_verdict {
    CONDITIONAL_PROCEED,
    CONDITIONAL_IGNORE_RANGE, /* If-Range does not match */
    CONDITIONAL_NOT_MODIFIED,
    CONDITIONAL_FAILED, /* 412 */
};

/* Judges a GET or HEAD against the fields of the reply that it would get, in the RFC's order. */
enum conditional_verdict conditional_judge(const struct fields *request,
                                           const struct fields *reply);
