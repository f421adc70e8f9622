/* A message's header fields, in order. Zeroed, the list is empty. Names match in any letter case.
 */
#pragma once

#include "base/text.h"
#include "http/syntax.h"

#include <strings.h>

enum { FIELDS_MAX = 256, FIELDS_BYTES_MAX = 24 * 1024 };

struct field {
    const char *name, *value;
};

static inline bool field_is_named(const char *name, const char *wanted)
{
    return (name[0] | ' ') == (wanted[0] | ' ') && strcasecmp(name, wanted) == 0;
}

/* `names` ends with NULL. */
bool field_is_among(const char *name, const char *const *names);

/* All fields lie in one allocation, as "name\0value\0" pairs. */
struct fields {
    struct text packed;
    size_t count;
    uint64_t marks; /* a Bloom filter of the names, since most that are looked for are absent */
};

/* Trims the value. False if the name is no token, the value has CR, LF or NUL, or past a limit. */
bool fields_add(struct fields *fields, const char *name, const char *value);
/* The same for "Name: value", with or without its line end. A line that starts with a space or a
 * tab continues the one before. */
bool fields_add_line(struct fields *fields, const char *line, size_t length);
bool fields_set(struct fields *fields, const char *name, const char *value);
void fields_remove(struct fields *fields, const char *name);
/* Removes the fields that `unwanted` picks. All are judged before any goes, so it may read them. */
typedef bool field_test(const char *name, const struct fields *context);
void fields_remove_if(struct fields *fields, field_test *unwanted, const struct fields *context);
/* Replaces what `copy` held. */
bool fields_copy(struct fields *copy, const struct fields *fields);
void fields_free(struct fields *fields);

/* for (struct field field = {0}; fields_next(fields, &field);) */
bool fields_next(const struct fields *fields, struct field *field);
/* The first value, or NULL. Any change to the list invalidates it. */
const char *fields_get(const struct fields *fields, const char *name);
/* The value of a field that may appear only once: NULL if it is absent, or its lines disagree. */
const char *fields_get_single(const struct fields *fields, const char *name);

/* A walk through the comma-separated members of all the fields of one name:
 * for (struct member member = {0}; fields_next_member(fields, "Vary", &member);) */
struct member {
    struct slice text;
    struct slice rest;
    struct field field;
};

bool fields_next_member(const struct fields *fields, const char *name, struct member *member);
/* Whether any field of this name lists `token` among its comma-separated members. */
bool fields_list_has(const struct fields *fields, const char *name, const char *token);

/* Removes Connection, all that it names, and the other hop-by-hop and proxy fields. */
void fields_drop_hop_by_hop(struct fields *fields);

/* "Name: value\n" lines: the catalog's form, and the settings'. */
void fields_format(const struct fields *fields, struct text *out);
bool fields_parse(struct fields *fields, const char *lines);
