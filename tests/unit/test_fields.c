#include "message.h"

#include "http/date.h"
#include "http/dictionary.h"

#include <string.h>

static bool add_line(struct fields *fields, const char *line)
{
    return fields_add_line(fields, line, strlen(line));
}

TEST(lines_are_trimmed_and_unfolded)
{
    struct fields *fields = message("");
    assert_false(add_line(fields, " continues nothing"));
    assert_true(add_line(fields, "A:  one \r\n") && add_line(fields, "\t two\r\n"));
    assert_true(add_line(fields, "Empty:\n") && add_line(fields, " late"));
    assert_true(add_line(fields, "B : x:y"));
    assert_fields(fields, "A: one two\nEmpty: late\nB: x:y\n");
}

TEST(no_field_can_smuggle_another)
{
    struct fields *fields = message("A: 1");
    assert_false(fields_add(fields, "B", "1\r\nSet-Cookie: x"));
    assert_false(fields_add(fields, "B\nC", "1"));
    assert_false(fields_add(fields, "B C", "1"));
    assert_false(fields_add(fields, "", "1"));
    assert_false(fields_add_line(fields, "B: 1\0002", 6));
    assert_false(add_line(fields, "no colon"));
    assert_false(fields_set(fields, "A", "1\n2"));
    assert_fields(fields, "A: 1\n");
}

TEST(limits_refuse_and_change_nothing)
{
    struct fields *fields = message("");
    for (int i = 0; i < FIELDS_MAX; i++)
        assert_true(fields_add(fields, "A", "1"));
    assert_false(fields_add(fields, "B", "1"));
    fields_remove(fields, "a");
    assert_int_equal(fields->count, 0);

    static char value[FIELDS_BYTES_MAX];
    memset(value, 'x', FIELDS_BYTES_MAX - 2);
    assert_false(fields_add(fields, "A", value));
    assert_true(fields_add(fields, "A", value + 1));
    assert_false(add_line(fields, " more"));
    assert_string_equal(fields_get(fields, "A"), value + 1);
}

TEST(members_span_lines_and_respect_quotes)
{
    const struct fields *fields = message("L: a, ,\"b,\\\"c\"\nOther: z\nl: D,\nL: \"open, e");
    const char *expected[] = {"a", "\"b,\\\"c\"", "d", "\"open", "e", "no more"}, **next = expected;
    for (struct member member = {0}; fields_next_member(fields, "L", &member); next++)
        assert_true(slice_is(member.text, *next));
    assert_string_equal(*next, "no more");
    assert_false(fields_list_has(fields, "L", "z"));
    assert_null(fields_get_single(fields, "L"));
    assert_string_equal(fields_get_single(message("A: 1\na: 1"), "A"), "1");
}

TEST(hop_by_hop_fields_go_with_all_that_connection_names)
{
    struct fields *fields = message("Secret: 1\nConnection: close, SECRET\nKeep-Alive: 5\nKept: 1\n"
                                    "connection: late\nLate: 1\nTE: x\nProxy-Authorization: x\n"
                                    "Transfer-Encoding: chunked\nUpgrade: h2c");
    fields_drop_hop_by_hop(fields);
    assert_fields(fields, "Kept: 1\n");
}

TEST(dates_are_read_in_three_forms_and_written_in_one)
{
    static const char *const forms[] = {
        "Tue, 03 Feb 2015 04:05:06 GMT", "Tuesday, 03-Feb-15 04:05:06 GMT",
        "Tue Feb  3 04:05:06 2015", "TUE, 03 feb 2015 04:05:06 gmt"};
    for (size_t i = 0; i < COUNT_OF(forms); i++) {
        double time = 0;
        assert_true(date_parse(forms[i], &time));
        assert_int_equal(time, 1422936306);
    }
    assert_string_equal(date_format(1422936306.9).text, forms[0]);
    assert_string_equal(date_format(-1).text, "Thu, 01 Jan 1970 00:00:00 GMT");
    assert_string_equal(date_format(1e300).text, "Fri, 31 Dec 9999 23:59:59 GMT");
}

TEST(what_is_nearly_a_date_is_none)
{
    static const char *const wrong[] = {"",
                                        "0",
                                        "-1",
                                        "Tue, 03 Feb 2015 04:05:06 UTC",
                                        "Tue, 3 Feb 2015 04:05:06 GMT",
                                        "Tue, 03 Feb 15 04:05:06 GMT",
                                        "Tue 03 Feb 2015 04:05:06 GMT",
                                        "Tue, 29 Feb 2100 04:05:06 GMT",
                                        "Tue, 03 Feb 2015 24:05:06 GMT",
                                        "Tue, 00 Feb 2015 04:05:06 GMT",
                                        "Tue, 03 Feb 2015 04:05:06 GMT; length=9",
                                        "Tue, 03 Feb 2015 04:05:06 GM"};
    double time;
    for (size_t i = 0; i < COUNT_OF(wrong); i++)
        if (date_parse(wrong[i], &time))
            fail_msg("'%s' was taken for a date", wrong[i]);
    assert_false(date_parse(NULL, &time));
    assert_true(date_parse("Tue, 29 Feb 2000 00:00:00 GMT", &time));
}

/* -1 if it is malformed. */
static int count_members(const char *dictionary)
{
    struct dictionary_reader reader = {.at = dictionary};
    int count = 0;
    for (struct slice key, value; dictionary_next(&reader, &key, &value);)
        count++;
    return reader.failed ? -1 : count;
}

TEST(a_dictionary_is_valid_whole_or_not_at_all)
{
    assert_int_equal(count_members(""), 0);
    assert_int_equal(count_members("a, b=?0;q=1.5,\tc=(1 \"x,\\\"\" y;z), d=:aGk=:, *e=-7"), 5);
    static const char *const wrong[] = {
        "A=1",  "a=",   "a =1",  "a,", "a=1.2345",           "a=\"open",
        "a=(1", "a=?2", "a=1 b", "a;", "a=1234567890123456", "a=\"\\n\""};
    for (size_t i = 0; i < COUNT_OF(wrong); i++)
        if (count_members(wrong[i]) >= 0)
            fail_msg("'%s' was taken for a dictionary", wrong[i]);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(lines_are_trimmed_and_unfolded),
        cmocka_unit_test(no_field_can_smuggle_another),
        cmocka_unit_test(limits_refuse_and_change_nothing),
        cmocka_unit_test(members_span_lines_and_respect_quotes),
        cmocka_unit_test(hop_by_hop_fields_go_with_all_that_connection_names),
        cmocka_unit_test(dates_are_read_in_three_forms_and_written_in_one),
        cmocka_unit_test(what_is_nearly_a_date_is_none),
        cmocka_unit_test(a_dictionary_is_valid_whole_or_not_at_all),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
