#include "unit.h"

#include "http/target.h"
#include "origin/redirect.h"

#include <string.h>

TEST(no_spelling_of_a_parent_segment_passes)
{
    static const char *const wrong[] = {"/..",       "/a/../b",    "/%2e%2E/b", "/a%2f..%2fb",
                                        "/a\\..\\b", "/a%5c.%2e",  "/..;x/b",   "/%252e%252e/b",
                                        "/..%20/b",  "/..%00",     "/..?q",     "http://h/../b",
                                        "",          "a",          "*",         "h:80",
                                        "ftp://h/a", "http://h?q", "/a#b",      "/a\tb",
                                        "/a?\x7f"};
    for (size_t i = 0; i < COUNT_OF(wrong); i++) {
        struct failure failure = {""};
        if (target_check(wrong[i], &failure) || !failure.text[0])
            fail_msg("'%s' passed", wrong[i]);
    }
    static const char *const right[] = {"/", "/a..b/..c/...", "/a?next=/../b", "/100%", "//a"};
    for (size_t i = 0; i < COUNT_OF(right); i++)
        assert_ptr_equal(target_check(right[i], NULL), right[i]);
    assert_string_equal(target_check("HTTP://elsewhere:1/a?b", NULL), "/a?b");
    assert_string_equal(target_check("https://elsewhere", NULL), "/");
}

TEST(a_target_has_a_longest_length)
{
    static char target[TARGET_MAX + 2];
    memset(target, '/', TARGET_MAX + 1);
    assert_null(target_check(target, NULL));
    assert_non_null(target_check(target + 1, NULL));
}

static void assert_key(const char *target, const char *expected_key, const char *expected_signature)
{
    struct text key = {0}, signature = {0};
    target_key(target, "sig,X-Amz-*", &key, &signature);
    assert_string_equal(text_string(&key), expected_key);
    assert_string_equal(text_string(&signature), expected_signature);
    text_free(&key);
    text_free(&signature);
}

TEST(a_key_has_one_spelling_and_no_signature)
{
    assert_key("/%61%7e%2f+%2b \xc3\xa9%c3%a9", "/a~%2F+%2B%20%C3%A9%C3%A9", "");
    assert_key("/%%36%31", "/%%36%31", "");
    assert_key("/a?", "/a?", "");
    assert_key("/a?sig=1", "/a", "sig=1");
    assert_key("/a?X-Amz-Date=2&id=1&sig&b=%26", "/a?id=1&b=%26", "X-Amz-Date=2&sig");
    assert_key("/a?signal=1&SIG=2&x=sig", "/a?signal=1&SIG=2&x=sig", "");
}

TEST(a_path_is_unescaped_once)
{
    struct text out = {0};
    assert_true(target_decode_path("/a%20b+%2541?c%00", &out));
    assert_string_equal(out.data, "/a b+%41");
    assert_false(target_decode_path("/a%00", &out));
    assert_false(target_decode_path("/a%4", &out));
    text_clear(&out);
    target_escape("/a b%2f\xff", &out);
    assert_string_equal(out.data, "/a%20b%2f%FF");
    text_free(&out);
}

TEST(redirects_lead_only_where_they_may)
{
    static const struct {
        const char *home, *location;
        enum redirect_kind kind;
    } cases[] = {
        {"http://home.test/a/b", "c?d", REDIRECT_HOME},
        {"http://home.test/a", "http://HOME.test:80/b", REDIRECT_HOME},
        {"http://home.test/a", "https://home.test/a", REDIRECT_ABROAD},
        {"http://home.test/a", "//cdn.test:81/a", REDIRECT_ABROAD},
        {"http://home.test/a", "http://one.test:82/a", REDIRECT_ABROAD},
        {"http://home.test/a", "http://one.test/a", REDIRECT_NOT_FOLLOWED},
        {"http://home.test/a", "http://home.test:81/a", REDIRECT_NOT_FOLLOWED},
        {"http://home.test/a", "http://cdn.test.other.test/a", REDIRECT_NOT_FOLLOWED},
        {"http://home.test/a", "http://cdn.test@other.test/a", REDIRECT_NOT_FOLLOWED},
        {"http://home.test/a", "ftp://home.test/a", REDIRECT_NOT_FOLLOWED},
        {"http://home.test/a", "/a/", REDIRECT_NOT_FOLLOWED},
        {"https://home.test/a", "http://cdn.test/a", REDIRECT_NOT_FOLLOWED},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct text next = {0};
        if (redirect_judge(cases[i].home, cases[i].home, cases[i].location, "cdn.test,one.test:82",
                           &next) != cases[i].kind)
            fail_msg("from %s to %s", cases[i].home, cases[i].location);
        text_free(&next);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(no_spelling_of_a_parent_segment_passes),
        cmocka_unit_test(a_target_has_a_longest_length),
        cmocka_unit_test(a_key_has_one_spelling_and_no_signature),
        cmocka_unit_test(a_path_is_unescaped_once),
        cmocka_unit_test(redirects_lead_only_where_they_may),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
