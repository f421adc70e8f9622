/* multipart/byteranges (RFC 9110, section 14.6), both ways. */
#pragma once

#include "base/failure.h"
#include "http/range.h"

/* Reading a body as it arrives. */
struct byteranges_parser;

/* Receives part of a part: `length` bytes at `offset` of a file of `size`. False stops the parse.
 */
typedef bool byteranges_sink(void *context, uint64_t offset, const void *data, size_t length,
                             uint64_t size);

bool byteranges_is_multipart(const char *content_type);
/* NULL if the type names no usable boundary. */
struct byteranges_parser *byteranges_parser_create(const char *content_type);
bool byteranges_parse(struct byteranges_parser *parser, const void *data, size_t length,
                      byteranges_sink *sink, void *context, struct failure *failure);
/* Whether the closing boundary has been read. */
bool byteranges_parser_finished(const struct byteranges_parser *parser);
void byteranges_parser_destroy(struct byteranges_parser *parser);

/* Writing: a body is a run of spans, each either framing or bytes of the file. */
struct byteranges_body;

struct byteranges_span {
    const char *framing; /* NULL for bytes of the file */
    uint64_t offset;     /* in the file, for those */
    uint64_t length;     /* what is left of this span */
};

/* `content_type` is the file's, or NULL. The boundary is random. */
struct byteranges_body *byteranges_body_create(const struct ranges *ranges, uint64_t size,
                                               const char *content_type);
const char *byteranges_body_type(const struct byteranges_body *body);
uint64_t byteranges_body_length(const struct byteranges_body *body);
struct byteranges_span byteranges_body_at(const struct byteranges_body *body, uint64_t position);
void byteranges_body_destroy(struct byteranges_body *body);
