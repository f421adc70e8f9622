#include "http/conditional.h"

#include "http/date.h"

#include <string.h>
#include <strings.h>

static bool is_weak(struct slice tag)
{
    return tag.length >= 2 && strncasecmp(tag.start, "W/", 2) == 0;
}

/* Tags that lack their quotes are compared too, as the origins that send them do. */
static bool tags_match(struct slice a, struct slice b, bool strongly)
{
    if (strongly && (is_weak(a) || is_weak(b)))
        return false;
    a = slice_after(a, is_weak(a) ? 2 : 0);
    b = slice_after(b, is_weak(b) ? 2 : 0);
    return a.length && a.length == b.length && memcmp(a.start, b.start, a.length) == 0;
}

bool etag_is_strong(const char *etag)
{
    if (!etag || etag[0] != '"')
        return false;
    const char *closing = strchr(etag + 1, '"');
    return closing && closing > etag + 1 && !closing[1];
}

static bool etag_match_strong(const char *a, const char *b)
{
    return a && b && tags_match(slice_of(a), slice_of(b), true);
}

bool etag_match_weak(const char *a, const char *b)
{
    return a && b && tags_match(slice_of(a), slice_of(b), false);
}

static bool date_of(const struct fields *fields, const char *name, double *time)
{
    return date_parse(fields_get_single(fields, name), time);
}

bool conditional_date_is_strong(const struct fields *reply)
{
    double modified, date;
    return date_of(reply, "Last-Modified", &modified) && date_of(reply, "Date", &date) &&
           modified + 1 <= date;
}

static bool lists_tag(const struct fields *request, const char *name, const struct fields *reply,
                      bool strongly)
{
    const char *etag = fields_get(reply, "ETag");
    for (struct member member = {0}; fields_next_member(request, name, &member);)
        if (slice_is(member.text, "*") ||
            (etag && tags_match(member.text, slice_of(etag), strongly)))
            return true;
    return false;
}

static bool precondition_fails(const struct fields *request, const struct fields *reply)
{
    if (fields_get(request, "If-Match"))
        return !lists_tag(request, "If-Match", reply, true);
    double since, modified;
    return date_of(request, "If-Unmodified-Since", &since) &&
           date_of(reply, "Last-Modified", &modified) && modified > since;
}

static bool client_is_current(const struct fields *request, const struct fields *reply)
{
    if (fields_get(request, "If-None-Match"))
        return lists_tag(request, "If-None-Match", reply, false);
    /* Date stands in for a missing Last-Modified: RFC 9111, section 4.3.2. */
    double since, modified;
    return date_of(request, "If-Modified-Since", &since) &&
           (date_of(reply, "Last-Modified", &modified) || date_of(reply, "Date", &modified)) &&
           modified <= since;
}

static bool range_still_applies(const struct fields *request, const struct fields *reply)
{
    const char *validator = fields_get_single(request, "If-Range");
    double named, modified;
    if (!date_parse(validator, &named))
        return etag_match_strong(validator, fields_get(reply, "ETag"));
    return conditional_date_is_strong(reply) && date_of(reply, "Last-Modified", &modified) &&
           modified == named;
}

enum conditional_verdict conditional_judge(const struct fields *request, const struct fields *reply)
{
    if (precondition_fails(request, reply))
        return CONDITIONAL_FAILED;
    if (client_is_current(request, reply))
        return CONDITIONAL_NOT_MODIFIED;
    if (fields_get(request, "If-Range") && fields_get(request, "Range") &&
        !range_still_applies(request, reply))
        return CONDITIONAL_IGNORE_RANGE;
    return CONDITIONAL_PROCEED;
}
