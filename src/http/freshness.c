#include "http/freshness.h"

#include "http/byteranges.h"
#include "http/date.h"
#include "http/directives.h"

#include <math.h>

#define HEURISTIC_SHARE 0.1
#define HEURISTIC_MAX 86400.0

struct request_directives freshness_read_request(const struct fields *request)
{
    struct directives given = directives_of_request(request);
    bool pragma =
        fields_list_has(request, "Pragma", "no-cache") && !fields_get(request, "Cache-Control");
    return (struct request_directives){
        .no_store = given.has[DIRECTIVE_NO_STORE],
        .no_cache = given.has[DIRECTIVE_NO_CACHE] || pragma,
        .only_if_cached = given.has[DIRECTIVE_ONLY_IF_CACHED],
        .max_age = directives_seconds(&given, DIRECTIVE_MAX_AGE),
        .min_fresh = directives_seconds(&given, DIRECTIVE_MIN_FRESH),
        .max_stale = directives_seconds(&given, DIRECTIVE_MAX_STALE),
        .stale_if_error = directives_seconds(&given, DIRECTIVE_STALE_IF_ERROR),
    };
}

/* RFC 9110, section 15.1, and RFC 7725. */
static bool is_cacheable_by_default(unsigned status)
{
    static const unsigned statuses[] = {200, 203, 204, 206, 300, 301, 308,
                                        404, 405, 410, 414, 451, 501};
    for (size_t i = 0; i < COUNT_OF(statuses); i++)
        if (status == statuses[i])
            return true;
    return false;
}

static bool is_understood(unsigned status)
{
    return is_cacheable_by_default(status) || (status >= 200 && status <= 206) || status == 302 ||
           status == 303 || status == 307 || (status >= 400 && status <= 417) ||
           (status >= 500 && status <= 505);
}

/* These answer one request's own conditions or conduct, and say nothing of the resource. RFC 6585
 * forbids storing the last four. */
static bool is_never_stored(unsigned status)
{
    return status < 200 || status > 599 || status == 304 || status == 407 || status == 412 ||
           status == 416 || status == 428 || status == 429 || status == 431 || status == 511;
}

static bool is_public(const struct directives *given)
{
    return given->has[DIRECTIVE_PUBLIC] || given->has[DIRECTIVE_S_MAXAGE] ||
           given->has[DIRECTIVE_MUST_REVALIDATE];
}

/* Section 4.2.1. Negative if the origin states none. */
static double stated_lifetime(const struct directives *given, const struct fields *reply,
                              double date)
{
    if (given->has[DIRECTIVE_S_MAXAGE])
        return given->seconds[DIRECTIVE_S_MAXAGE];
    if (given->has[DIRECTIVE_MAX_AGE])
        return given->seconds[DIRECTIVE_MAX_AGE];
    if (given->is_targeted || !fields_get(reply, "Expires"))
        return -1;
    double expires;
    return date_parse(fields_get_single(reply, "Expires"), &expires) ? fmax(0, expires - date) : 0;
}

static double guessed_lifetime(unsigned status, const struct fields *reply, double date,
                               double default_ttl)
{
    double modified, guess = 0;
    bool is_dated = date_parse(fields_get_single(reply, "Last-Modified"), &modified);
    if (is_dated)
        guess = fmin(fmax(0, date - modified) * HEURISTIC_SHARE, HEURISTIC_MAX);
    bool has_floor = (status == 200 || status == 206) && (is_dated || fields_get(reply, "ETag"));
    return has_floor ? fmax(guess, default_ttl) : guess;
}

/* Section 5.1: the first member counts, and one that is no number is ignored. */
static double stated_age(const struct fields *reply)
{
    struct member first = {0};
    uint64_t age = 0;
    if (fields_next_member(reply, "Age", &first))
        syntax_number(first.text, &age);
    return fmin((double)age, DIRECTIVE_SECONDS_MAX);
}

struct freshness freshness_of(unsigned status, const struct fields *reply, double asked,
                              double answered, double default_ttl)
{
    struct directives given = directives_of_reply(reply);
    double date = answered;
    date_parse(fields_get_single(reply, "Date"), &date);
    /* Section 4.2.3. Date has whole seconds, so the clock is read likewise. */
    double age = fmax(floor(answered) - date, stated_age(reply) + fmax(0, answered - asked));
    double stated = stated_lifetime(&given, reply, date);
    struct freshness freshness = {
        .born = answered - age,
        .lifetime = fmax(0, stated),
        .while_revalidate = directives_seconds(&given, DIRECTIVE_STALE_WHILE_REVALIDATE),
        .if_error = directives_seconds(&given, DIRECTIVE_STALE_IF_ERROR),
        .is_explicit = stated >= 0,
        .is_public = is_public(&given),
        .no_cache = given.has[DIRECTIVE_NO_CACHE],
        .immutable = given.has[DIRECTIVE_IMMUTABLE],
        .must_revalidate = given.has[DIRECTIVE_MUST_REVALIDATE] ||
                           given.has[DIRECTIVE_PROXY_REVALIDATE] || given.has[DIRECTIVE_S_MAXAGE],
    };
    if (stated < 0 && (is_cacheable_by_default(status) || given.has[DIRECTIVE_PUBLIC]))
        freshness.lifetime = guessed_lifetime(status, reply, date, default_ttl);
    return freshness;
}

bool freshness_may_store(const struct fields *request, unsigned status, const struct fields *reply)
{
    struct directives given = directives_of_reply(reply);
    bool forbidden = given.has[DIRECTIVE_MUST_UNDERSTAND] ? !is_understood(status)
                                                          : given.has[DIRECTIVE_NO_STORE];
    if (forbidden || is_never_stored(status) || given.has[DIRECTIVE_PRIVATE] ||
        freshness_read_request(request).no_store || fields_list_has(reply, "Vary", "*"))
        return false;
    if (fields_get(request, "Authorization") && !is_public(&given))
        return false;
    return is_cacheable_by_default(status) || given.has[DIRECTIVE_PUBLIC] ||
           stated_lifetime(&given, reply, 0) >= 0;
}

/* Negative while the reply is fresh. A clock that was set back does not make it younger than new.
 */
static double staleness(const struct freshness *stored, double now)
{
    return fmax(0, now - stored->born) - stored->lifetime;
}

enum freshness_verdict freshness_judge(const struct freshness *stored,
                                       const struct request_directives *request, double now)
{
    double stale = staleness(stored, now), age = stale + stored->lifetime;
    bool survives_reload = stored->immutable && stale < 0; /* RFC 8246 */
    if (stored->no_cache || request->no_cache ||
        (request->max_age >= 0 && age >= request->max_age && !survives_reload) ||
        (request->min_fresh >= 0 && -stale < request->min_fresh))
        return FRESHNESS_REVALIDATE;
    if (stale < 0)
        return FRESHNESS_USE;
    if (stored->must_revalidate)
        return FRESHNESS_REVALIDATE;
    /* A request with max-age wants nothing stale, unless its max-stale says otherwise. */
    if (request->max_stale >= 0 ? stale > request->max_stale : request->max_age >= 0)
        return FRESHNESS_REVALIDATE;
    if (stale < stored->while_revalidate)
        return FRESHNESS_USE_AND_REVALIDATE;
    return request->max_stale >= 0 ? FRESHNESS_USE : FRESHNESS_REVALIDATE;
}

bool freshness_allows_stale(const struct freshness *stored,
                            const struct request_directives *request, double fallback, double now)
{
    if (stored->no_cache || (request->no_cache && request->stale_if_error < 0))
        return false;
    double stale = staleness(stored, now);
    double stated = fmax(stored->if_error, request->stale_if_error);
    return stale < 0 || (!stored->must_revalidate && stale < (stated >= 0 ? stated : fallback));
}

static bool is_not_stored(const char *name, const struct fields *reply)
{
    static const char *const names[] = {"Set-Cookie",     "Set-Cookie2",   "Authentication-Info",
                                        "Content-Length", "Content-Range", NULL};
    return field_is_among(name, names) || directives_withhold(reply, name);
}

void freshness_strip_for_storage(struct fields *reply)
{
    fields_drop_hop_by_hop(reply);
    fields_remove_if(reply, is_not_stored, reply);
}

static bool is_superseded(const char *name, const struct fields *update)
{
    return fields_get(update, name) || field_is_named(name, "Age") || field_is_named(name, "Date");
}

bool freshness_update_stored(struct fields *stored, const struct fields *newer)
{
    struct fields update = {0}, merged = {0};
    bool done = fields_copy(&update, newer) && fields_copy(&merged, stored);
    freshness_strip_for_storage(&update);
    fields_remove(&update, "Content-Encoding");
    if (fields_get(stored, "ETag"))
        fields_remove(&update, "ETag");
    if (byteranges_is_multipart(fields_get(&update, "Content-Type")))
        fields_remove(&update, "Content-Type");

    fields_remove_if(&merged, is_superseded, &update);
    for (struct field field = {0}; done && fields_next(&update, &field);)
        done = fields_add(&merged, field.name, field.value);
    freshness_strip_for_storage(&merged); /* the directives of one may name fields of the other */
    done = done && fields_copy(stored, &merged);
    fields_free(&update);
    fields_free(&merged);
    return done;
}
