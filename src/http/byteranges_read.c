/* A part ends at the next delimiter, whatever its Content-Range promised, and bytes that might
 * begin a delimiter are held back. So a part that is too short never passes framing off as bytes of
 * the file. */
#include "http/byteranges.h"

#include "http/syntax.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { BOUNDARY_MAX = 200, PART_LINE_MAX = 1024, FRAMING_MAX = 16 * 1024 };

enum place { IN_PREAMBLE, AFTER_DELIMITER, IN_HEAD, IN_PART, FINISHED, FAILED };

struct byteranges_parser {
    enum place place;
    char delimiter[sizeof "\r\n--" + BOUNDARY_MAX];
    size_t delimiter_length, matched;
    char line[PART_LINE_MAX];
    size_t line_length;
    size_t framing;     /* bytes since the last part */
    struct extent part; /* what it has yet to deliver */
    uint64_t size;
};

/* One call's arguments. */
struct feed {
    struct slice input;
    byteranges_sink *sink;
    void *context;
    struct failure *failure;
};

bool byteranges_is_multipart(const char *content_type)
{
    struct slice rest = slice_of(content_type ? content_type : ""), type;
    return syntax_next_item(&rest, ';', &type) && slice_is(type, "multipart/byteranges");
}

static struct slice boundary_of(const char *content_type)
{
    static const char name[] = "boundary=";
    for (struct slice rest = slice_of(content_type), item; syntax_next_item(&rest, ';', &item);)
        if (item.length >= strlen(name) && strncasecmp(item.start, name, strlen(name)) == 0)
            return slice_unquote(slice_after(item, strlen(name)));
    return slice_of("");
}

struct byteranges_parser *byteranges_parser_create(const char *content_type)
{
    struct slice boundary = boundary_of(content_type ? content_type : "");
    if (!boundary.length || boundary.length > BOUNDARY_MAX ||
        memchr(boundary.start, '\r', boundary.length))
        return NULL;
    struct byteranges_parser *parser = calloc(1, sizeof *parser);
    if (!parser)
        return NULL;
    parser->delimiter_length = (size_t)snprintf(parser->delimiter, sizeof parser->delimiter,
                                                "\r\n--%.*s", (int)boundary.length, boundary.start);
    parser->matched = strlen("\r\n"); /* which the first delimiter may lack */
    return parser;
}

static bool count_framing(struct byteranges_parser *parser, size_t length, struct feed *feed)
{
    parser->framing += length;
    return parser->framing <= FRAMING_MAX ||
           fail(feed->failure, "a multipart reply has over %d bytes before a part", FRAMING_MAX);
}

static bool deliver(struct byteranges_parser *parser, struct slice bytes, struct feed *feed)
{
    if (parser->place == IN_PREAMBLE)
        return count_framing(parser, bytes.length, feed);
    if (bytes.length > extent_length(parser->part))
        return fail(feed->failure, "a part is longer than its Content-Range");
    uint64_t offset = parser->part.start;
    parser->part.start += bytes.length;
    return !bytes.length ||
           feed->sink(feed->context, offset, bytes.start, bytes.length, parser->size);
}

/* How much of `input` surely lies before the next delimiter. */
static size_t content_length(const struct byteranges_parser *parser, struct slice input)
{
    const char *end = input.start + input.length;
    for (const char *at = input.start; (at = memchr(at, '\r', (size_t)(end - at))); at++)
        if (!memcmp(at, parser->delimiter, min_u64(parser->delimiter_length, (size_t)(end - at))))
            return (size_t)(at - input.start);
    return input.length;
}

static bool read_content(struct byteranges_parser *parser, struct feed *feed)
{
    if (!parser->matched) {
        struct slice content = {feed->input.start, content_length(parser, feed->input)};
        feed->input = slice_after(feed->input, content.length);
        if (!deliver(parser, content, feed))
            return false;
    }
    size_t length = min_u64(parser->delimiter_length - parser->matched, feed->input.length);
    if (memcmp(feed->input.start, parser->delimiter + parser->matched, length) != 0) {
        /* Only its first byte is a CR, so no other delimiter begins in what was held back. */
        struct slice held = {parser->delimiter, parser->matched};
        parser->matched = 0;
        return deliver(parser, held, feed);
    }
    feed->input = slice_after(feed->input, length);
    parser->matched += length;
    if (parser->matched < parser->delimiter_length)
        return true;
    parser->matched = parser->framing = 0;
    parser->place = AFTER_DELIMITER;
    return !extent_length(parser->part) ||
           fail(feed->failure, "a part is shorter than its Content-Range");
}

static bool take_line(struct byteranges_parser *parser, const char *line, struct failure *failure)
{
    static const char name[] = "Content-Range:";
    if (parser->place == AFTER_DELIMITER) {
        parser->place = IN_HEAD;
        return !slice_trim(slice_of(line)).length ||
               fail(failure, "a multipart reply has text after its boundary");
    }
    if (!*line) {
        parser->place = IN_PART;
        return extent_length(parser->part) || fail(failure, "a part has no Content-Range");
    }
    if (strncasecmp(line, name, strlen(name)) != 0)
        return true;
    if (extent_length(parser->part))
        return fail(failure, "a part has two Content-Range fields");
    return range_parse_content_range(line + strlen(name), &parser->part, &parser->size) ||
           fail(failure, "a part has a malformed Content-Range");
}

static bool read_framing(struct byteranges_parser *parser, struct feed *feed)
{
    char next = feed->input.start[0];
    feed->input = slice_after(feed->input, 1);
    if (next == '\n') {
        size_t length = parser->line_length;
        parser->line[length - (length && parser->line[length - 1] == '\r')] = '\0';
        parser->line_length = 0;
        return count_framing(parser, length + 1, feed) &&
               take_line(parser, parser->line, feed->failure);
    }
    if (parser->line_length + 1 == sizeof parser->line)
        return fail(feed->failure, "a part has a line of over %d bytes", PART_LINE_MAX);
    parser->line[parser->line_length++] = next;
    if (parser->place == AFTER_DELIMITER && parser->line_length == 2 &&
        memcmp(parser->line, "--", 2) == 0)
        parser->place = FINISHED;
    return true;
}

bool byteranges_parse(struct byteranges_parser *parser, const void *data, size_t length,
                      byteranges_sink *sink, void *context, struct failure *failure)
{
    struct feed feed = {{data, length}, sink, context, failure};
    while (feed.input.length && parser->place != FINISHED && parser->place != FAILED) {
        bool in_content = parser->place == IN_PREAMBLE || parser->place == IN_PART;
        if (!(in_content ? read_content(parser, &feed) : read_framing(parser, &feed)))
            parser->place = FAILED;
    }
    return parser->place != FAILED;
}

bool byteranges_parser_finished(const struct byteranges_parser *parser)
{
    return parser->place == FINISHED;
}

void byteranges_parser_destroy(struct byteranges_parser *parser)
{
    free(parser);
}
