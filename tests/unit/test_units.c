/* What people type: sizes, rates, times, hours and addresses. */
#include "unit.h"

#include "base/endpoint.h"
#include "base/hours.h"
#include "base/setting.h"
#include "base/units.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

typedef bool whole_parser(const char *text, uint64_t *value, struct failure *failure);

static uint64_t parsed(whole_parser *parse, const char *text)
{
    uint64_t value = 0;
    struct failure failure;
    if (!parse(text, &value, &failure))
        fail_msg("%s", failure.text);
    return value;
}

static void assert_refused_by_name(whole_parser *parse, const char *text)
{
    uint64_t value;
    struct failure failure = {""};
    if (parse(text, &value, &failure) || !failure.text[0] || !strstr(failure.text, text))
        fail_msg("'%s' was not refused by name", text);
}

TEST(a_size_is_binary_unless_it_says_otherwise)
{
    assert_int_equal(parsed(units_parse_size, "10G"), 10 * GIB);
    assert_int_equal(parsed(units_parse_size, " 10 gib "), 10 * GIB);
    assert_int_equal(parsed(units_parse_size, "10GB"), 10000000000);
    assert_int_equal(parsed(units_parse_size, "1.5k"), 1536);
    assert_int_equal(parsed(units_parse_size, "9007199254740993"), 9007199254740993);
    assert_refused_by_name(units_parse_size, "10Gbit");
}

TEST(a_rate_is_in_bits_unless_it_has_a_capital_b)
{
    static const char *const same[] = {"2M",      "2mbit",     "2 Mbps",         "2Mb/s", "2000000",
                                       "250kB/s", "0.25 MBps", "250000 bytes/s", "2MBIT"};
    for (size_t i = 0; i < COUNT_OF(same); i++)
        assert_int_equal(parsed(units_parse_rate, same[i]), 2000000);
    assert_int_equal(parsed(units_parse_rate, "1KiB/s"), 8192);
    assert_refused_by_name(units_parse_rate, "2 Mbit/h");
}

static bool parse_milliseconds(const char *text, uint64_t *value, struct failure *failure)
{
    double seconds = 0;
    bool valid = units_parse_time(text, &seconds, failure);
    *value = (uint64_t)(seconds * 1000);
    return valid;
}

TEST(a_time_is_in_seconds_unless_it_has_a_unit)
{
    assert_int_equal(parsed(parse_milliseconds, "500ms"), 500);
    assert_int_equal(parsed(parse_milliseconds, ".5"), 500);
    assert_int_equal(parsed(parse_milliseconds, "5 M"), 300000);
    assert_int_equal(parsed(parse_milliseconds, "7d"), 604800000);
    assert_refused_by_name(parse_milliseconds, "1h30m");
}

typedef bool real_parser(const char *text, double *value, struct failure *failure);

static void assert_same_amount(real_parser *parse, const char *one, const char *other)
{
    double first = -1, second = -2;
    if (!parse(one, &first, NULL) || !parse(other, &second, NULL) || first != second)
        fail_msg("'%s' is %.17g, but '%s' is %.17g", one, first, other, second);
}

TEST(every_spelling_of_a_share_or_a_time_is_the_same_number)
{
    char one[32], other[32];
    for (int parts = 0; parts <= 10000; parts++) {
        snprintf(other, sizeof other, "%d.%04d", parts / 10000, parts % 10000);
        snprintf(one, sizeof one, "%d.%02d%%", parts / 100, parts % 100);
        assert_same_amount(units_parse_share, one, other);
        snprintf(one, sizeof one, "%d.%dms", parts / 10, parts % 10);
        assert_same_amount(units_parse_time, one, other);
    }
    assert_same_amount(units_parse_share, " 20 % ", "0.2000000001");
    static const char *const wrong[] = {"100.1%", "1.01", "%",
                                        "5%%",    "5% x", "0.200000000000000000000000000000000x"};
    for (size_t i = 0; i < COUNT_OF(wrong); i++)
        if (units_parse_share(wrong[i], &(double){0}, NULL))
            fail_msg("'%s' was taken for a share", wrong[i]);
}

/* Also as it is after it has been saved. */
static void assert_setting_takes(const struct setting *setting, const char *text)
{
    void *value = calloc(1, setting->size), *again = calloc(1, setting->size);
    struct failure failure;
    struct text saved = {0};
    if (!setting_parse(setting, text, value, &failure))
        fail_msg("%s: %s", setting->name, failure.text);
    setting_format(setting, value, &saved);
    if (!setting_parse(setting, text_string(&saved), again, NULL) ||
        !setting_equal(setting, value, again))
        fail_msg("%s: '%s' changes when saved as '%s'", setting->name, text, text_string(&saved));
    text_free(&saved);
    free(value);
    free(again);
}

TEST(a_setting_takes_the_bounds_that_it_shows_and_survives_saving)
{
    setting_each (setting) {
        struct text range = {0};
        setting_describe_range(setting, &range);
        if (setting->most > 0) {
            char *joint = strstr(range.data, " to ");
            *joint = '\0';
            assert_setting_takes(setting, range.data);
            assert_setting_takes(setting, joint + strlen(" to "));
        }
        text_free(&range);
    }
    assert_setting_takes(setting_find("target-hit-ratio", false, NULL), "2.2%");
    assert_setting_takes(setting_find("start-delay", false, NULL), "0.1234567891234");
    assert_setting_takes(setting_find("class", false, NULL), "none,");
}

TEST(what_strtod_would_take_is_no_number)
{
    static const char *const wrong[] = {
        "",    ".",   "-1",    "+1",  "1e3",  "0x10", "inf",
        "nan", "1,5", "1.2.3", "1 2", "1k k", "M",    "18446744073709551617"};
    whole_parser *parsers[] = {units_parse_size, units_parse_rate, units_parse_count,
                               parse_milliseconds};
    for (size_t i = 0; i < COUNT_OF(wrong); i++)
        for (size_t j = 0; j < COUNT_OF(parsers); j++)
            assert_refused_by_name(parsers[j], wrong[i]);
    assert_refused_by_name(units_parse_count, "1.0");
}

TEST(amounts_are_shown_in_three_digits)
{
    assert_string_equal(units_size(1023).text, "1023 B");
    assert_string_equal(units_size(1536 * MIB).text, "1.5 GiB");
    assert_string_equal(units_rate(1234567).text, "1.23 Mbit/s");
    assert_string_equal(units_time(0.15).text, "150 ms");
    assert_string_equal(units_time(7 * 86400).text, "7 d");
}

static bool contain(const char *text, int hour, int minute)
{
    struct hours hours;
    assert_true(hours_parse(text, &hours, NULL));
    struct tm local = {
        .tm_year = 120, .tm_mday = 15, .tm_hour = hour, .tm_min = minute, .tm_isdst = -1};
    return hours_contain(hours, (double)mktime(&local));
}

TEST(hours_may_run_past_midnight)
{
    assert_true(contain("01:00-06:30", 1, 0) && contain("01:00-06:30", 6, 29));
    assert_false(contain("01:00-06:30", 0, 59) || contain("01:00-06:30", 6, 30));
    assert_true(contain("22 - 6", 23, 0) && contain("22-6", 5, 0) && !contain("22-6", 12, 0));
    assert_true(contain("any", 12, 0) && contain("0-24", 23, 59));
    static const char *const wrong[] = {"1",     "1-",  "1-25", "1:60-2",
                                        "1:5-2", "3-3", "24-0", "1-2x"};
    for (size_t i = 0; i < COUNT_OF(wrong); i++)
        if (hours_parse(wrong[i], &(struct hours){0}, NULL))
            fail_msg("'%s' was taken for hours", wrong[i]);
}

static void assert_endpoint(const char *text, const char *url)
{
    struct endpoint endpoint = {0};
    assert_true(endpoint_parse(text, &endpoint, NULL));
    assert_string_equal(endpoint_url(&endpoint).text, url);
}

TEST(an_endpoint_is_a_host_and_a_port)
{
    assert_endpoint("name:65535", "http://name:65535");
    assert_endpoint("[::1]:80", "http://[::1]:80");
    assert_endpoint(":0", "http://127.0.0.1:0");
    static const char *const wrong[] = {"8080",    "name:", "name:65536",     "::1:80",
                                        "[::1:80", "[]:80", "http://name:80", "user@name:80"};
    for (size_t i = 0; i < COUNT_OF(wrong); i++)
        if (endpoint_parse(wrong[i], &(struct endpoint){0}, NULL))
            fail_msg("'%s' was taken for an endpoint", wrong[i]);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_size_is_binary_unless_it_says_otherwise),
        cmocka_unit_test(a_rate_is_in_bits_unless_it_has_a_capital_b),
        cmocka_unit_test(a_time_is_in_seconds_unless_it_has_a_unit),
        cmocka_unit_test(every_spelling_of_a_share_or_a_time_is_the_same_number),
        cmocka_unit_test(a_setting_takes_the_bounds_that_it_shows_and_survives_saving),
        cmocka_unit_test(what_strtod_would_take_is_no_number),
        cmocka_unit_test(amounts_are_shown_in_three_digits),
        cmocka_unit_test(hours_may_run_past_midnight),
        cmocka_unit_test(an_endpoint_is_a_host_and_a_port),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
