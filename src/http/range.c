#include "http/range.h"

#include "http/syntax.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

/* Leaves room to add two lengths, and fits an off_t. */
#define LENGTH_LIMIT (UINT64_C(1) << 62)

/* Splits `whole` at the first `mark`. */
static bool split(struct slice whole, char mark, struct slice *before, struct slice *after)
{
    const char *found = memchr(whole.start, mark, whole.length);
    if (!found)
        return false;
    *before = (struct slice){whole.start, (size_t)(found - whole.start)};
    *after = slice_after(whole, before->length + 1);
    return true;
}

/* False for bad syntax. A range that lies outside the file comes back empty. */
static bool resolve_one(struct slice item, uint64_t size, struct extent *range)
{
    struct slice from, to;
    uint64_t first, last = UINT64_MAX;
    if (!split(item, '-', &from, &to) || (to.length && !syntax_number(to, &last)))
        return false;
    if (!from.length) {
        *range = (struct extent){size - min_u64(last, size), size};
        /* The tail of an empty file is satisfiable, but no Content-Range can name it. */
        return to.length && (size || !last);
    }
    if (!syntax_number(from, &first) || first > last)
        return false;
    *range = (struct extent){first, last < size ? last + 1 : size};
    return true;
}

static bool any_overlap(const struct ranges *ranges)
{
    for (size_t i = 1; i < ranges->count; i++)
        for (size_t j = 0; j < i; j++)
            if (extent_length(extent_overlap(ranges->items[i], ranges->items[j])))
                return true;
    return false;
}

static int by_start(const void *a, const void *b)
{
    const struct extent *left = a, *right = b;
    return (left->start > right->start) - (left->start < right->start);
}

static void merge(struct ranges *ranges)
{
    qsort(ranges->items, ranges->count, sizeof *ranges->items, by_start);
    struct extent *last = ranges->items;
    for (size_t i = 1; i < ranges->count; i++) {
        if (ranges->items[i].start <= last->end)
            last->end = max_u64(last->end, ranges->items[i].end);
        else
            *++last = ranges->items[i];
    }
    ranges->count = (size_t)(last - ranges->items) + 1;
}

static enum range_verdict whole(uint64_t size, struct ranges *ranges)
{
    ranges->items[0] = (struct extent){0, size};
    ranges->count = 1;
    return RANGE_WHOLE;
}

enum range_verdict range_resolve(const char *header, uint64_t size, struct ranges *ranges)
{
    struct slice unit, rest, item;
    if (!header || !split(slice_of(header), '=', &unit, &rest) || !slice_is(unit, "bytes"))
        return whole(size, ranges);
    size_t asked = 0;
    ranges->count = 0;
    while (syntax_next_item(&rest, ',', &item)) {
        struct extent range;
        if (!resolve_one(item, size, &range))
            return whole(size, ranges);
        if (++asked > RANGES_MAX)
            return RANGE_TOO_MANY;
        if (extent_length(range))
            ranges->items[ranges->count++] = range;
    }
    if (!asked)
        return whole(size, ranges);
    if (any_overlap(ranges))
        merge(ranges);
    return ranges->count ? RANGE_PARTIAL : RANGE_UNSATISFIABLE;
}

static bool parse_length(struct slice digits, uint64_t *length)
{
    return syntax_number(digits, length) && *length < LENGTH_LIMIT;
}

bool range_parse_content_range(const char *value, struct extent *range, uint64_t *size)
{
    struct slice unit, rest, from, to, total;
    uint64_t first, last, length = SIZE_UNKNOWN;
    if (!value || !split(slice_trim(slice_of(value)), ' ', &unit, &rest) ||
        !slice_is(unit, "bytes") || !split(slice_trim(rest), '-', &from, &rest) ||
        !split(rest, '/', &to, &total))
        return false;
    if (!parse_length(from, &first) || !parse_length(to, &last) ||
        !(slice_is(total, "*") || parse_length(total, &length)) || first > last || last >= length)
        return false;
    *range = (struct extent){first, last + 1};
    *size = length;
    return true;
}

static char *write_number(char *out, uint64_t number)
{
    if (number >= 10)
        out = write_number(out, number / 10);
    *out = (char)('0' + number % 10);
    return out + 1;
}

/* By hand, since printf took a tenth of what a small hit costs outside the kernel. */
struct content_range range_write_content_range(struct extent range, uint64_t size)
{
    struct content_range value;
    char *at = stpcpy(value.text, "bytes ");
    if (extent_length(range))
        at = write_number(stpcpy(write_number(at, range.start), "-"), range.end - 1);
    else
        at = stpcpy(at, "*");
    *write_number(stpcpy(at, "/"), size) = '\0';
    return value;
}

bool range_parse_content_length(const char *value, uint64_t *length)
{
    uint64_t agreed = SIZE_UNKNOWN, number;
    for (struct slice rest = slice_of(value ? value : ""), item;
         syntax_next_item(&rest, ',', &item); agreed = number)
        if (!parse_length(item, &number) || (agreed != SIZE_UNKNOWN && number != agreed))
            return false;
    if (agreed != SIZE_UNKNOWN)
        *length = agreed;
    return agreed != SIZE_UNKNOWN;
}
