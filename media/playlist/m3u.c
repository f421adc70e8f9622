#include "media/playlist/m3u.h"

#include "media/playlist/private.h"

#include <string.h>

static struct m3u_part trimmed(const char *start, const char *end)
{
    while (start < end && (*start == ' ' || *start == '\t'))
        start++;
    while (start < end && (end[-1] == ' ' || end[-1] == '\t'))
        end--;
    return (struct m3u_part){start, (size_t)(end - start)};
}

struct m3u_reader m3u_open(const char *text, size_t length)
{
    size_t start = playlist_preamble(text, length);
    struct m3u_reader reader = {.at = text + start, .end = text + length};
    for (size_t i = 0; i < start; i++)
        reader.line_number += text[i] == '\n';
    return reader;
}

bool m3u_next(struct m3u_reader *reader)
{
    while (reader->at < reader->end) {
        const char *at = reader->at;
        while (at < reader->end && *at != '\n' && *at != '\r')
            at++;
        reader->line = trimmed(reader->at, at);
        reader->line_number++;
        at += at < reader->end && *at == '\r';
        reader->at = at + (at < reader->end && *at == '\n');
        if (reader->line.length)
            return true;
    }
    return false;
}

struct m3u_part m3u_tag(struct m3u_part line, const char *tag)
{
    size_t length = strlen(tag);
    if (line.length < length || memcmp(line.start, tag, length) != 0 ||
        (line.length > length && line.start[length] != ':'))
        return (struct m3u_part){0};
    return trimmed(line.start + length + (line.length > length), line.start + line.length);
}

static const char *find(const char *start, const char *end, char wanted)
{
    const char *found = memchr(start, wanted, (size_t)(end - start));
    return found ? found : end;
}

bool m3u_take_attribute(struct m3u_part *list, struct m3u_part *name, struct m3u_part *value)
{
    if (!list->length)
        return false;
    const char *end = list->start + list->length, *equals = find(list->start, end, '=');
    if (equals == end)
        return false;
    *name = trimmed(list->start, equals);
    const char *at = trimmed(equals + 1, end).start;
    if (at < end && *at == '"')
        *value = trimmed(at + 1, find(at + 1, end, '"'));
    else
        *value = trimmed(at, find(at, end, ','));
    const char *comma = find(value->start + value->length, end, ',');
    *list = trimmed(comma + (comma < end), end);
    return true;
}

struct m3u_part m3u_attribute(struct m3u_part list, const char *name)
{
    for (struct m3u_part found, value; m3u_take_attribute(&list, &found, &value);)
        if (m3u_is(found, name))
            return value;
    return (struct m3u_part){0};
}

bool m3u_is(struct m3u_part part, const char *word)
{
    return part.start && part.length == strlen(word) && memcmp(part.start, word, part.length) == 0;
}

const char *m3u_string(struct m3u_part part, struct text *scratch)
{
    text_clear(scratch);
    if (part.start)
        text_append(scratch, part.start, part.length);
    return text_string(scratch);
}
