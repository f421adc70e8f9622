/* Header fields and every caching rule that reads them. The input is a request's lines, a form feed
 * and a reply's. */
#include "fuzz.h"

#include "http/conditional.h"
#include "http/detour.h"
#include "http/freshness.h"
#include "http/vary.h"

#include <math.h>

#define NOW 1.8e9

static void take_fields(struct fuzz_input *input, struct fields *fields)
{
    char *lines = fuzz_take(input, '\f');
    for (const char *at = lines, *end; *at; at = end + (*end != '\0')) {
        end = strchrnul(at, '\n');
        fields_add_line(fields, at, (size_t)(end - at));
    }
    free(lines);
}

static void check_catalog_form(const struct fields *fields)
{
    struct text lines = {0};
    struct fields back = {0};
    fields_format(fields, &lines);
    assert(fields_parse(&back, text_string(&lines)));
    assert(back.count == fields->count && fuzz_same(&back.packed, &fields->packed));
    fields_free(&back);
    text_free(&lines);
}

static void check_freshness(const struct fields *request, const struct fields *reply)
{
    struct freshness stored = freshness_of(200, reply, NOW - 1, NOW, 60);
    struct request_directives asked = freshness_read_request(request);
    assert(isfinite(stored.born) && stored.born <= NOW);
    assert(isfinite(stored.lifetime) && stored.lifetime >= 0);
    if (stored.no_cache || (stored.must_revalidate && NOW - stored.born >= stored.lifetime)) {
        assert(freshness_judge(&stored, &asked, NOW) == FRESHNESS_REVALIDATE);
        assert(!freshness_allows_stale(&stored, &asked, INFINITY, NOW));
    }
    if (freshness_may_store(request, 200, reply))
        assert(!asked.no_store && (stored.is_public || !fields_get(request, "Authorization")));
}

/* No spelling of a reply's own directives can shake off a redirect's. */
static void check_detour(const struct fields *redirect, const struct fields *final)
{
    struct detour detour = {0};
    struct fields reply = {0}, request = {0};
    detour_add(&detour, &request, 302, redirect, NOW, 60);
    if (fields_copy(&reply, final) && detour_restrict(&detour, 200, &reply, NOW)) {
        struct freshness bound = freshness_of(200, &reply, NOW, NOW, 0);
        assert(!detour.is_private || !freshness_may_store(&request, 200, &reply));
        assert(!detour.no_cache || bound.no_cache);
        assert(bound.born + bound.lifetime <= NOW + detour.lifetime);
    }
    fields_free(&reply);
    detour_free(&detour);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct fuzz_input input = {data, size};
    struct fields request = {0}, reply = {0};
    struct text variant = {0};
    take_fields(&input, &request);
    take_fields(&input, &reply);
    check_catalog_form(&reply);
    check_freshness(&request, &reply);
    check_detour(&request, &reply);
    conditional_judge(&request, &reply);
    vary_selector(&reply, &request, &variant);

    freshness_strip_for_storage(&reply);
    freshness_update_stored(&reply, &request);
    assert(!fields_get(&reply, "Set-Cookie") && !fields_get(&reply, "Connection"));
    check_catalog_form(&reply);
    text_free(&variant);
    fields_free(&request);
    fields_free(&reply);
    return 0;
}
