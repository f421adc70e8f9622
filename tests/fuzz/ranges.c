/* Range, Content-Range and Content-Length. The input is a file's size, a line feed and a value. */
#include "fuzz.h"

#include "http/range.h"

static void check_range(const char *value, uint64_t size)
{
    struct ranges ranges;
    enum range_verdict verdict = range_resolve(value, size, &ranges);
    if (verdict == RANGE_WHOLE)
        assert(ranges.count == 1 && ranges.items[0].start == 0 && ranges.items[0].end == size);
    if (verdict != RANGE_PARTIAL)
        return;
    assert(ranges.count >= 1 && ranges.count <= RANGES_MAX);
    for (size_t i = 0; i < ranges.count; i++) {
        assert(extent_length(ranges.items[i]) && ranges.items[i].end <= size);
        for (size_t j = 0; j < i; j++)
            assert(!extent_length(extent_overlap(ranges.items[i], ranges.items[j])));
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct fuzz_input input = {data, size};
    char *number = fuzz_take(&input, '\n'), *value = fuzz_take(&input, '\0');
    uint64_t length = 0;
    if (range_parse_content_length(number, &length))
        assert(length <= INT64_MAX / 2);
    check_range(value, length);
    struct extent range;
    if (range_parse_content_range(value, &range, &length))
        assert(extent_length(range) && range.end <= length);
    free(number);
    free(value);
    return 0;
}
