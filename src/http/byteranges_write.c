#include "http/byteranges.h"

#include "base/text.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/random.h>

#define TYPE_PREFIX "multipart/byteranges; boundary="

enum { BOUNDARY_DIGITS = 32 };

struct byteranges_body {
    char type[sizeof TYPE_PREFIX + BOUNDARY_DIGITS];
    struct ranges ranges;
    struct text framing;                 /* each part's head, and then the closing boundary */
    size_t framing_ends[RANGES_MAX + 1]; /* where each of those ends */
    uint64_t length;
};

static void write_framing(struct byteranges_body *body, uint64_t size, const char *content_type)
{
    const char *boundary = body->type + sizeof TYPE_PREFIX - 1;
    struct text *framing = &body->framing;
    for (size_t i = 0; i < body->ranges.count; i++) {
        struct extent range = body->ranges.items[i];
        text_printf(framing, "%s--%s\r\n", i ? "\r\n" : "", boundary);
        if (content_type)
            text_printf(framing, "Content-Type: %s\r\n", content_type);
        text_printf(framing, "Content-Range: %s\r\n\r\n",
                    range_write_content_range(range, size).text);
        body->framing_ends[i] = framing->length;
        body->length += extent_length(range);
    }
    text_printf(framing, "\r\n--%s--\r\n", boundary);
    body->framing_ends[body->ranges.count] = framing->length;
    body->length += framing->length;
}

struct byteranges_body *byteranges_body_create(const struct ranges *ranges, uint64_t size,
                                               const char *content_type)
{
    uint64_t random[2];
    if (getrandom(random, sizeof random, 0) != sizeof random)
        return NULL;
    struct byteranges_body *body = calloc(1, sizeof *body);
    if (!body)
        return NULL;
    snprintf(body->type, sizeof body->type, TYPE_PREFIX "%016" PRIx64 "%016" PRIx64, random[0],
             random[1]);
    body->ranges = *ranges;
    write_framing(body, size, content_type);
    if (!body->framing.failed)
        return body;
    byteranges_body_destroy(body);
    return NULL;
}

const char *byteranges_body_type(const struct byteranges_body *body)
{
    return body->type;
}

uint64_t byteranges_body_length(const struct byteranges_body *body)
{
    return body->length;
}

struct byteranges_span byteranges_body_at(const struct byteranges_body *body, uint64_t position)
{
    /* `position` sheds the file's bytes as they are passed, and so indexes the framing. */
    for (size_t i = 0; i <= body->ranges.count; i++) {
        size_t end = body->framing_ends[i];
        if (position < end)
            return (struct byteranges_span){.framing = body->framing.data + position,
                                            .length = end - position};
        if (i == body->ranges.count)
            break;
        struct extent range = body->ranges.items[i];
        uint64_t into = position - end;
        if (into < extent_length(range))
            return (struct byteranges_span){.offset = range.start + into,
                                            .length = extent_length(range) - into};
        position -= extent_length(range);
    }
    return (struct byteranges_span){.framing = ""};
}

void byteranges_body_destroy(struct byteranges_body *body)
{
    if (body)
        text_free(&body->framing);
    free(body);
}
