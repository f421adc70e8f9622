/* Jansson, and what weir adds to it. A value that crosses a lock is copied, never shared. */
#pragma once

#include "base/failure.h"

#include <jansson.h>

/* Jansson refuses what is not UTF-8; this puts U+FFFD for each such byte. NULL gives "". */
json_t *json_text(const char *text);
/* To the millionth, and 0 for what is not finite. */
json_t *json_measure(double number);
json_t *json_count(uint64_t count);

/* A member's value, or "" or 0 if it is missing or of another type. */
const char *json_text_at(const json_t *object, const char *key);
double json_number_at(const json_t *object, const char *key);
uint64_t json_count_at(const json_t *object, const char *key);

/* A small stored file: {"format": 1, MEMBER: content}. Loading gives NULL for a file that is
 * missing, and with a warning for one that is damaged or of another format. */
bool json_store(const char *path, const char *member, json_t *content, struct failure *failure);
json_t *json_load_stored(const char *path, const char *member);

/* On one line, for the caller to free. */
char *json_line(const json_t *json);
