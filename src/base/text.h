/* A growing string, which may also hold binary data. Zeroed, it is empty. A failed allocation
 * sets `failed` and turns later appends into no-ops, so callers check once, at the end. */
#pragma once

#include "base/common.h"

struct text {
    char *data; /* NUL-terminated, or NULL while empty */
    size_t length, capacity;
    bool failed;
};

void text_append(struct text *text, const void *data, size_t length);
void text_append_string(struct text *text, const char *string);
/* Writes control characters as \xNN: for logs and terminals. */
void text_append_printable(struct text *text, const char *string);
PRINTF_LIKE(2) void text_printf(struct text *text, const char *format, ...);

/* Never NULL. */
const char *text_string(const struct text *text);
/* Hands the string to the caller to free, and empties `text`. NULL if an append had failed. */
char *text_take(struct text *text);
void text_clear(struct text *text);
void text_free(struct text *text);

bool starts_with(const char *string, const char *prefix);
