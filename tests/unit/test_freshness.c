#include "message.h"

#include "http/conditional.h"
#include "http/detour.h"
#include "http/freshness.h"
#include "http/vary.h"

#include <string.h>

#define NOW 1422936000.0
#define AT_NOW "Tue, 03 Feb 2015 04:00:00 GMT"
#define HOUR_AGO "Tue, 03 Feb 2015 03:00:00 GMT"
#define IN_AN_HOUR "Tue, 03 Feb 2015 05:00:00 GMT"
#define CONTROL "Cache-Control: "
#define TARGETED "CDN-Cache-Control: "

static struct freshness stored_now(unsigned status, const char *reply)
{
    return freshness_of(status, message(reply), NOW, NOW, 60);
}

TEST(the_lifetime_comes_from_the_strongest_source)
{
    static const struct {
        unsigned status;
        const char *reply;
        double lifetime;
    } cases[] = {
        {200, CONTROL "max-age=5, s-maxage=7\nExpires: " IN_AN_HOUR, 7},
        {200, CONTROL "MAX-AGE=\"5\"\n" CONTROL "max-age=9\nExpires: " IN_AN_HOUR, 5},
        {200, CONTROL "x=\"max-age=9\", max-age=005", 5},
        {200, CONTROL "max-age=99999999999999999999999", 2147483648.0},
        {200, CONTROL "max-age=-5\nETag: \"a\"", 0},
        {200, CONTROL "max-age=5s\nETag: \"a\"", 0},
        {200, "Expires: " IN_AN_HOUR, 3600},
        {200, "Expires: " IN_AN_HOUR "\nDate: " HOUR_AGO, 7200},
        {200, "Expires: 0\nETag: \"a\"", 0},
        {200, "Expires: " IN_AN_HOUR "\nExpires: " HOUR_AGO, 0},
        {200, TARGETED "max-age=3\n" CONTROL "s-maxage=9", 3},
        {200, TARGETED "public\nExpires: " IN_AN_HOUR, 0},
        {200, TARGETED "max-age=\"3\"\n" CONTROL "max-age=9", 9},
        {200, TARGETED "max-age=3, &\n" CONTROL "max-age=9", 9},
        {200, "Last-Modified: " HOUR_AGO, 360},
        {200, "Last-Modified: Sat, 01 Jan 2000 00:00:00 GMT", 86400},
        {200, "Last-Modified: " IN_AN_HOUR, 60},
        {206, "ETag: W/\"a\"", 60},
        {200, "", 0},
        {404, "ETag: \"a\"", 0},
        {404, "Last-Modified: " HOUR_AGO, 360},
        {403, "Last-Modified: " HOUR_AGO, 0},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        double lifetime = stored_now(cases[i].status, cases[i].reply).lifetime;
        if (lifetime != cases[i].lifetime)
            fail_msg("%u with %s: %g s", cases[i].status, cases[i].reply, lifetime);
    }
}

TEST(age_counts_earlier_caches_the_date_and_the_wait)
{
    assert_int_equal(NOW - stored_now(200, "Age: 30, 50").born, 30);
    assert_int_equal(NOW - stored_now(200, "Age: -30").born, 0);
    assert_int_equal(NOW - stored_now(200, "Age: 30\nDate: " HOUR_AGO).born, 3600);
    assert_int_equal(NOW - stored_now(200, "Date: " IN_AN_HOUR).born, 0);
    assert_int_equal(NOW - freshness_of(200, message("Age: 30"), NOW - 4, NOW, 0).born, 34);
}

TEST(a_shared_cache_stores_only_what_it_may)
{
    static const struct {
        const char *request;
        unsigned status;
        const char *reply;
        bool stored;
    } cases[] = {
        {"", 200, "", true},
        {"", 200, CONTROL "max-age=9, No-Store", false},
        {"", 200, CONTROL "no-store, must-understand", true},
        {"", 299, CONTROL "max-age=9, must-understand", false},
        {"", 200, CONTROL "private", false},
        {"", 200, CONTROL "x=\"open, private", false},
        {"", 200, CONTROL "private=\"X-User\"", true},
        {"", 200, CONTROL "private=\"Vary\"", false},
        {"", 200, CONTROL "no-store\n" TARGETED "max-age=9", true},
        {"", 200, CONTROL "max-age=9\n" TARGETED "private", false},
        {"", 200, "Vary: Accept, *", false},
        {CONTROL "no-store", 200, CONTROL "max-age=9", false},
        {"Authorization: x", 200, CONTROL "max-age=9", false},
        {"Authorization: x", 200, CONTROL "public", true},
        {"Authorization: x", 200, CONTROL "s-maxage=9", true},
        {"", 302, "", false},
        {"", 302, CONTROL "max-age=9", true},
        {"", 429, CONTROL "max-age=9", false},
        {"", 412, CONTROL "public", false},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        if (freshness_may_store(message(cases[i].request), cases[i].status,
                                message(cases[i].reply)) != cases[i].stored)
            fail_msg("%s answered by %u with %s", cases[i].request, cases[i].status,
                     cases[i].reply);
}

TEST(a_stored_reply_is_used_as_both_sides_allow)
{
    enum { USE = FRESHNESS_USE, BOTH = FRESHNESS_USE_AND_REVALIDATE, ASK = FRESHNESS_REVALIDATE };
    static const struct {
        const char *reply, *request;
        double age;
        unsigned verdict;
        bool outlasts_origin; /* with a fallback of 100 s */
    } cases[] = {
        {CONTROL "max-age=10", "", 9.9, USE, true},
        {CONTROL "max-age=10", "", 10, ASK, true},
        {CONTROL "max-age=10", "", 110, ASK, false},
        {CONTROL "max-age=0", "", -50, ASK, true},
        {CONTROL "max-age=10, no-cache", "", 1, ASK, false},
        {CONTROL "max-age=10", CONTROL "no-cache", 1, ASK, false},
        {CONTROL "max-age=10", "Pragma: no-cache", 1, ASK, false},
        {CONTROL "max-age=10", "Pragma: no-cache\n" CONTROL "x", 1, USE, true},
        {CONTROL "max-age=10", CONTROL "max-age=0", 0, ASK, true},
        {CONTROL "max-age=10, immutable", CONTROL "max-age=0", 1, USE, true},
        {CONTROL "max-age=10", CONTROL "min-fresh=5", 6, ASK, true},
        {CONTROL "max-age=10", CONTROL "max-stale=5", 14, USE, true},
        {CONTROL "max-age=10", CONTROL "max-stale=5", 16, ASK, true},
        {CONTROL "max-age=10", CONTROL "max-stale", 1e6, USE, false},
        {CONTROL "max-age=10, must-revalidate", CONTROL "max-stale", 11, ASK, false},
        {CONTROL "s-maxage=10, stale-while-revalidate=5", "", 11, ASK, false},
        {CONTROL "max-age=10, stale-while-revalidate=5", "", 14, BOTH, true},
        {CONTROL "max-age=10, stale-while-revalidate=5", "", 15, ASK, true},
        {CONTROL "max-age=10, stale-if-error=5", "", 16, ASK, false},
        {CONTROL "max-age=10", CONTROL "stale-if-error=500", 400, ASK, true},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct freshness stored = stored_now(200, cases[i].reply);
        struct request_directives request = freshness_read_request(message(cases[i].request));
        double now = NOW + cases[i].age;
        if (freshness_judge(&stored, &request, now) != cases[i].verdict ||
            freshness_allows_stale(&stored, &request, 100, now) != cases[i].outlasts_origin)
            fail_msg("%s, aged %g, for %s", cases[i].reply, cases[i].age, cases[i].request);
    }
}

TEST(what_is_one_viewers_is_not_stored)
{
    struct fields *reply = message(CONTROL "private=\"X-User, x-b\"\nX-User: 1\nX-B: 1\n"
                                           "Set-Cookie: a\nContent-Length: 5\nKept: 1");
    freshness_strip_for_storage(reply);
    assert_fields(reply, CONTROL "private=\"X-User, x-b\"\nKept: 1\n");
}

TEST(an_update_leaves_what_describes_the_bytes)
{
    struct fields *stored = message("ETag: \"a\"\nContent-Type: a/b\nAge: 9\nX: 1\nX: 2\nY: 1");
    assert_true(freshness_update_stored(
        stored, message("ETag: W/\"a\"\nContent-Encoding: gzip\nContent-Length: 0\nx: 3\n"
                        "Content-Type: multipart/byteranges; boundary=B\nSet-Cookie: a")));
    assert_fields(stored, "ETag: \"a\"\nContent-Type: a/b\nY: 1\nx: 3\n");
}

static void assert_restricted(unsigned status, const char *redirect, const char *final,
                              const char *expected)
{
    struct detour detour = {0};
    struct fields *reply = message(final);
    detour_add(&detour, message(""), status, message(redirect), NOW, 60);
    assert_true(detour_restrict(&detour, 200, reply, NOW));
    assert_fields(reply, expected);
    detour_free(&detour);
}

TEST(a_redirect_shortens_a_lifetime_and_never_lengthens_one)
{
    assert_restricted(301, "", CONTROL "max-age=999", CONTROL "max-age=999\n");
    assert_restricted(302, "", CONTROL "max-age=5", CONTROL "max-age=5\n");
    assert_restricted(302, "", "Age: 100\n" CONTROL "s-maxage=999, immutable, x",
                      "Age: 100\n" CONTROL "max-age=160, s-maxage=160, x\n");
    assert_restricted(301, CONTROL "max-age=9, private\nVary: A", TARGETED "max-age=99",
                      "Vary: A\n" TARGETED "max-age=9\n" TARGETED "private\n" CONTROL
                      "max-age=9\n" CONTROL "private\n");
}

TEST(preconditions_are_judged_in_the_standards_order)
{
    static const char strong[] = "ETag: \"a\"\nLast-Modified: " HOUR_AGO "\nDate: " AT_NOW;
    static const char weak[] = "ETag: W/\"a\"\nLast-Modified: " AT_NOW "\nDate: " AT_NOW;
    static const struct {
        const char *request, *reply;
        enum conditional_verdict verdict;
    } cases[] = {
        {"If-None-Match: \"x,y\", W/\"a\"", strong, CONDITIONAL_NOT_MODIFIED},
        {"If-None-Match: *", "", CONDITIONAL_NOT_MODIFIED},
        {"If-None-Match: \"A\"\nIf-Modified-Since: " AT_NOW, strong, CONDITIONAL_PROCEED},
        {"If-Modified-Since: " HOUR_AGO, strong, CONDITIONAL_NOT_MODIFIED},
        {"If-Modified-Since: " HOUR_AGO, weak, CONDITIONAL_PROCEED},
        {"If-Modified-Since: soon", strong, CONDITIONAL_PROCEED},
        {"If-Match: \"a\"\nIf-Unmodified-Since: Sat, 01 Jan 2000 00:00:00 GMT", strong,
         CONDITIONAL_PROCEED},
        {"If-Match: \"b\"\nIf-None-Match: \"a\"", strong, CONDITIONAL_FAILED},
        {"If-Match: W/\"a\"", weak, CONDITIONAL_FAILED},
        {"If-Unmodified-Since: " HOUR_AGO, weak, CONDITIONAL_FAILED},
        {"Range: bytes=1-\nIf-Range: \"a\"", strong, CONDITIONAL_PROCEED},
        {"Range: bytes=1-\nIf-Range: " HOUR_AGO, strong, CONDITIONAL_PROCEED},
        {"Range: bytes=1-\nIf-Range: " AT_NOW, strong, CONDITIONAL_IGNORE_RANGE},
        {"Range: bytes=1-\nIf-Range: W/\"a\"", strong, CONDITIONAL_IGNORE_RANGE},
        {"Range: bytes=1-\nIf-Range: \"a\"", weak, CONDITIONAL_IGNORE_RANGE},
        {"Range: bytes=1-\nIf-Range: " AT_NOW, weak, CONDITIONAL_IGNORE_RANGE},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        if (conditional_judge(message(cases[i].request), message(cases[i].reply)) !=
            cases[i].verdict)
            fail_msg("%s against %s", cases[i].request, cases[i].reply);
    assert_true(etag_is_strong("\"a\""));
    assert_false(etag_is_strong("W/\"a\"") || etag_is_strong("a") || etag_is_strong("\"\""));
}

static bool same_variant(const char *reply, const char *one, const char *other)
{
    struct text first = {0}, second = {0};
    vary_selector(message(reply), message(one), &first);
    vary_selector(message(reply), message(other), &second);
    bool same = strcmp(text_string(&first), text_string(&second)) == 0;
    text_free(&first);
    text_free(&second);
    return same;
}

TEST(variants_differ_by_meaning_and_not_by_spelling)
{
    assert_true(same_variant("Vary: A", "A: 1, 2\nB: 1", "a: 1\nA: 2"));
    assert_true(same_variant("Vary: Accept-Language", "Accept-Language: EN; q=1",
                             "Accept-Language: en;q=1"));
    assert_true(same_variant("Vary: Accept-Encoding", "Accept-Encoding: gzip", ""));
    assert_true(same_variant("Access-Control-Allow-Origin: *", "Origin: a", "Origin: b"));
    assert_false(same_variant("Vary: A", "A: x", "A: X"));
    assert_false(same_variant("Vary: A", "A:", ""));
    assert_false(same_variant("Vary: A\nVary: B", "A: 1", "B: 1"));
    assert_false(same_variant("Vary: Cookie", "Cookie: a, b", "Cookie: a,b"));
    assert_false(same_variant("", "Origin: a", ""));
    assert_false(same_variant("Vary: Origin\nAccess-Control-Allow-Origin: *", "Origin: a", ""));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_lifetime_comes_from_the_strongest_source),
        cmocka_unit_test(age_counts_earlier_caches_the_date_and_the_wait),
        cmocka_unit_test(a_shared_cache_stores_only_what_it_may),
        cmocka_unit_test(a_stored_reply_is_used_as_both_sides_allow),
        cmocka_unit_test(what_is_one_viewers_is_not_stored),
        cmocka_unit_test(an_update_leaves_what_describes_the_bytes),
        cmocka_unit_test(a_redirect_shortens_a_lifetime_and_never_lengthens_one),
        cmocka_unit_test(preconditions_are_judged_in_the_standards_order),
        cmocka_unit_test(variants_differ_by_meaning_and_not_by_spelling),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
