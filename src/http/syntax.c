#include "http/syntax.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

struct slice slice_of(const char *string)
{
    return (struct slice){string, strlen(string)};
}

struct slice slice_after(struct slice slice, size_t count)
{
    count = min_u64(count, slice.length);
    return (struct slice){slice.start + count, slice.length - count};
}

struct slice slice_trim(struct slice slice)
{
    while (slice.length && isblank((unsigned char)slice.start[0]))
        slice = slice_after(slice, 1);
    while (slice.length && isblank((unsigned char)slice.start[slice.length - 1]))
        slice.length--;
    return slice;
}

struct slice slice_unquote(struct slice slice)
{
    if (slice.length >= 2 && slice.start[0] == '"' && slice.start[slice.length - 1] == '"')
        return (struct slice){slice.start + 1, slice.length - 2};
    return slice;
}

bool slice_is(struct slice slice, const char *word)
{
    return strlen(word) == slice.length && strncasecmp(slice.start, word, slice.length) == 0;
}

static bool is_token_character(unsigned char c)
{
    return c && c < 0x80 && (isalnum(c) || strchr("-!#$%&'*+.^_`|~", c));
}

size_t syntax_token_length(struct slice slice)
{
    size_t length = 0;
    while (length < slice.length && is_token_character(slice.start[length]))
        length++;
    return length;
}

/* A quote that is never closed quotes nothing, so it cannot hide a later "private". */
static size_t item_length(struct slice rest, char separator)
{
    bool quoted = false;
    for (size_t at = 0; at < rest.length; at++) {
        if (rest.start[at] == '"')
            quoted = !quoted;
        else if (quoted && rest.start[at] == '\\')
            at++;
        else if (!quoted && rest.start[at] == separator)
            return at;
    }
    const char *end = quoted ? memchr(rest.start, separator, rest.length) : NULL;
    return end ? (size_t)(end - rest.start) : rest.length;
}

bool syntax_next_item(struct slice *rest, char separator, struct slice *item)
{
    while (rest->length) {
        size_t length = item_length(*rest, separator);
        *item = slice_trim((struct slice){rest->start, length});
        *rest = slice_after(*rest, length + 1);
        if (item->length)
            return true;
    }
    return false;
}

bool syntax_number(struct slice digits, uint64_t *number)
{
    uint64_t value = 0;
    for (size_t i = 0; i < digits.length; i++) {
        if (!isdigit((unsigned char)digits.start[i]))
            return false;
        if (__builtin_mul_overflow(value, 10, &value) ||
            __builtin_add_overflow(value, digits.start[i] - '0', &value))
            value = UINT64_MAX;
    }
    if (digits.length)
        *number = value;
    return digits.length > 0;
}
