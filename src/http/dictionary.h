/* Structured Field dictionaries (RFC 8941, section 4.2.2), as far as CDN-Cache-Control needs them:
 * all the syntax is checked, but parameters and inner lists are not reported. Pure. */
#pragma once

#include "http/syntax.h"

/* A reader starts as {.at = value}. */
struct dictionary_reader {
    const char *at;
    bool failed;
};

/* The next key, and its value as written; empty for a bare key. False at the end, and on bad
 * syntax, which sets `failed`. */
bool dictionary_next(struct dictionary_reader *reader, struct slice *key, struct slice *value);
