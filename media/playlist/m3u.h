/* The syntax of an HLS playlist (RFC 8216, section 4): lines, tags and attribute lists. */
#pragma once

#include "base/text.h"

/* Part of the playlist's text. `start` is NULL for something that is not there. */
struct m3u_part {
    const char *start;
    size_t length;
};

struct m3u_reader {
    const char *at, *end;
    size_t line_number;
    struct m3u_part line; /* without white space around it, and never empty */
};

struct m3u_reader m3u_open(const char *text, size_t length);
bool m3u_next(struct m3u_reader *reader);

/* What follows the colon, if the line is this tag. */
struct m3u_part m3u_tag(struct m3u_part line, const char *tag);
/* Takes the next NAME=VALUE off a list. The value comes without its quotes. */
bool m3u_take_attribute(struct m3u_part *list, struct m3u_part *name, struct m3u_part *value);
struct m3u_part m3u_attribute(struct m3u_part list, const char *name);

bool m3u_is(struct m3u_part part, const char *word);
/* The part as a string, which lasts until `scratch` is used again. */
const char *m3u_string(struct m3u_part part, struct text *scratch);
