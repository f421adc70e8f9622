/* Header fields written as text, for the tests of src/http. */
#pragma once

#include "unit.h"

#include "http/fields.h"

/* "Name: value" lines. The result lasts for the next three calls. */
static inline struct fields *message(const char *lines)
{
    static struct fields recent[4];
    static size_t calls;
    struct fields *fields = &recent[calls++ % COUNT_OF(recent)];
    fields_free(fields);
    assert_true(fields_parse(fields, lines));
    return fields;
}

static inline void assert_fields(const struct fields *fields, const char *expected)
{
    struct text lines = {0};
    fields_format(fields, &lines);
    assert_string_equal(text_string(&lines), expected);
    text_free(&lines);
}
