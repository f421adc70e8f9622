#include "unit.h"

#include "base/text.h"
#include "http/byteranges.h"

#include <inttypes.h>
#include <string.h>

static void assert_resolves(const char *header, uint64_t size, const char *expected)
{
    static const char *const verdicts[] = {"whole", "", "unsatisfiable", "too many"};
    struct ranges ranges;
    struct text found = {0};
    enum range_verdict verdict = range_resolve(header, size, &ranges);
    text_append_string(&found, verdicts[verdict]);
    for (size_t i = 0; verdict == RANGE_PARTIAL && i < ranges.count; i++)
        text_printf(&found, "[%" PRIu64 ",%" PRIu64 ")", ranges.items[i].start,
                    ranges.items[i].end);
    assert_string_equal(text_string(&found), expected);
    text_free(&found);
}

TEST(ranges_are_clipped_to_the_file)
{
    assert_resolves("bytes=0-1", 100, "[0,2)");
    assert_resolves("Bytes=99-", 100, "[99,100)");
    assert_resolves("bytes=-10", 100, "[90,100)");
    assert_resolves("bytes=-200", 100, "[0,100)");
    assert_resolves("bytes=5-99999999999999999999999", 100, "[5,100)");
    assert_resolves("bytes=4294967295-4294967296", 5 * GIB, "[4294967295,4294967297)");
    assert_resolves("bytes=100-,0-0", 100, "[0,1)");
    assert_resolves("bytes=100-", 100, "unsatisfiable");
    assert_resolves("bytes=18446744073709551616-", 100, "unsatisfiable");
    assert_resolves("bytes=-0", 100, "unsatisfiable");
    assert_resolves("bytes=0-", 0, "unsatisfiable");
    assert_resolves("bytes=-1", 0, "whole");
}

TEST(a_malformed_range_is_ignored)
{
    static const char *const wrong[] = {
        NULL,          "",           "bytes",      "bytes=",    "bytes=-", "bytes=5-4",
        "bytes=0-1,x", "bytes=+1-2", "bytes=1--2", "frames=0-1"};
    for (size_t i = 0; i < COUNT_OF(wrong); i++)
        assert_resolves(wrong[i], 100, "whole");
}

TEST(several_ranges_never_cost_more_than_the_file)
{
    assert_resolves("bytes=50-59, 0-9,10-19", 100, "[50,60)[0,10)[10,20)");
    assert_resolves("bytes=50-59,0-9,5-19,0-0", 100, "[0,20)[50,60)");
    struct text header = {0};
    text_append_string(&header, "bytes=");
    for (int i = 0; i < RANGES_MAX; i++)
        text_append_string(&header, "0-,");
    assert_resolves(header.data, 100, "[0,100)");
    text_append_string(&header, "0-");
    assert_resolves(header.data, 100, "too many");
    text_free(&header);
}

TEST(content_range_is_written_for_any_size)
{
    assert_string_equal(range_write_content_range((struct extent){0, 1}, 10).text, "bytes 0-0/10");
    assert_string_equal(range_write_content_range((struct extent){0}, 0).text, "bytes */0");
    struct extent last = {UINT64_MAX - 1, UINT64_MAX};
    assert_string_equal(range_write_content_range(last, UINT64_MAX).text,
                        "bytes 18446744073709551614-18446744073709551614/18446744073709551615");
}

TEST(content_range_and_length_must_be_consistent)
{
    struct extent range;
    uint64_t size;
    assert_true(range_parse_content_range("bytes 5-9/10", &range, &size));
    assert_true(range.start == 5 && range.end == 10 && size == 10);
    assert_true(range_parse_content_range("bytes 0-0/*", &range, &size) && size == SIZE_UNKNOWN);
    static const char *const wrong[] = {
        NULL,           "bytes */10",  "bytes 5-10/10", "bytes 6-5/10",
        "bytes 5-9",    "bytes -9/10", "items 5-9/10",  "bytes 0-1/4611686018427387904",
        "bytes 5-9/10x"};
    for (size_t i = 0; i < COUNT_OF(wrong); i++)
        assert_false(range_parse_content_range(wrong[i], &range, &size));

    assert_true(range_parse_content_length("42, 42", &size) && size == 42);
    static const char *const lengths[] = {NULL, "", "42, 43", "-1", "0x10", "18446744073709551658"};
    for (size_t i = 0; i < COUNT_OF(lengths); i++)
        assert_false(range_parse_content_length(lengths[i], &size));
}

/* It has the beginnings of a delimiter in it. */
static const char file[] = "0123\r\n--\r\r\n-9abcdef";

static bool collect(void *context, uint64_t offset, const void *data, size_t length, uint64_t size)
{
    assert_int_equal(size, strlen(file));
    assert_memory_equal(data, file + offset, length);
    text_append(context, data, length);
    return true;
}

/* Feeds `body` in pieces of `step` bytes. True if it is whole and sound. */
static bool parse(const char *type, const char *body, size_t step, struct text *parts)
{
    struct byteranges_parser *parser = byteranges_parser_create(type);
    bool sound = true;
    for (size_t at = 0, length = strlen(body); sound && at < length; at += step)
        sound =
            byteranges_parse(parser, body + at, min_u64(step, length - at), collect, parts, NULL);
    sound = sound && byteranges_parser_finished(parser);
    byteranges_parser_destroy(parser);
    return sound;
}

TEST(a_written_body_reads_back_however_it_is_split)
{
    struct ranges ranges = {{{10, 19}, {0, 9}, {9, 10}}, 3};
    struct byteranges_body *body = byteranges_body_create(&ranges, strlen(file), "video/mp4");
    struct text written = {0}, parts = {0};
    while (written.length < byteranges_body_length(body)) {
        struct byteranges_span span = byteranges_body_at(body, written.length);
        text_append(&written, span.framing ? span.framing : file + span.offset,
                    min_u64(span.length, 3));
    }
    assert_int_equal(byteranges_body_at(body, written.length).length, 0);
    assert_true(byteranges_is_multipart(byteranges_body_type(body)));
    for (size_t step = 1; step <= written.length; step++) {
        text_clear(&parts);
        assert_true(parse(byteranges_body_type(body), written.data, step, &parts));
        assert_string_equal(parts.data, "\n-9abcdef0123\r\n--\r\r");
    }
    byteranges_body_destroy(body);
    text_free(&written);
    text_free(&parts);
}

TEST(a_part_that_lies_yields_no_wrong_byte)
{
    static const char type[] = "Multipart/Byteranges; x=1; Boundary=\"B\"";
    static const char *const wrong[] = {
        "--B\r\nContent-Range: bytes 0-9/19\r\n\r\n01\r\n--B--\r\n",
        "--B\r\nContent-Range: bytes 0-1/19\r\n\r\n01xx\r\n--B--\r\n",
        "--B\r\nContent-Type: a/b\r\n\r\nxx\r\n--B--\r\n",
        "--B\r\nContent-Range: bytes 2-3/19\r\nContent-Range: bytes 0-1/19\r\n\r\nxx\r\n--B--\r\n",
        "--B\r\nContent-Range: bytes 0-19/19\r\n\r\nxx",
        "--Bad\r\nContent-Range: bytes 0-1/19\r\n\r\nxx\r\n--B--\r\n",
        "--B\r\nContent-Range: bytes 0-1/19\r\n\r\n01\r\n--B",
    };
    struct text parts = {0};
    for (size_t step = 1; step < 100; step++) {
        assert_true(parse(type, "hello\r\n--B \r\ncontent-range:bytes 1-2/19\r\n\r\n12\r\n--B--bye",
                          step, &parts));
        for (size_t i = 0; i < COUNT_OF(wrong); i++)
            assert_false(parse(type, wrong[i], step, &parts));
    }
    assert_null(byteranges_parser_create("multipart/byteranges"));
    text_free(&parts);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(ranges_are_clipped_to_the_file),
        cmocka_unit_test(a_malformed_range_is_ignored),
        cmocka_unit_test(several_ranges_never_cost_more_than_the_file),
        cmocka_unit_test(content_range_is_written_for_any_size),
        cmocka_unit_test(content_range_and_length_must_be_consistent),
        cmocka_unit_test(a_written_body_reads_back_however_it_is_split),
        cmocka_unit_test(a_part_that_lies_yields_no_wrong_byte),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
