/* multipart/byteranges. The input is a Content-Type, a line feed and a body. */
#include "fuzz.h"

#include "http/byteranges.h"

/* Records each byte with its place, so that the record does not depend on how bytes are grouped. */
static bool record(void *context, uint64_t offset, const void *data, size_t length, uint64_t size)
{
    assert(length && offset + length <= size);
    for (size_t i = 0; i < length; i++)
        text_append(context, (uint64_t[]){offset + i, ((const uint8_t *)data)[i]}, 16);
    return true;
}

static bool parse(const char *type, struct fuzz_input body, size_t step, struct text *parts)
{
    struct byteranges_parser *parser = byteranges_parser_create(type);
    bool sound = parser;
    for (size_t at = 0; sound && at < body.size; at += step)
        sound = byteranges_parse(parser, body.data + at, min_u64(step, body.size - at), record,
                                 parts, NULL);
    sound = sound && byteranges_parser_finished(parser);
    byteranges_parser_destroy(parser);
    return sound;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct fuzz_input input = {data, size};
    char *type = fuzz_take(&input, '\n');
    struct text at_once = {0}, in_pieces = {0};
    bool sound = parse(type, input, size, &at_once);
    assert(parse(type, input, 1 + size % 7, &in_pieces) == sound);
    assert(!sound || fuzz_same(&at_once, &in_pieces));
    text_free(&at_once);
    text_free(&in_pieces);
    free(type);
    return 0;
}
