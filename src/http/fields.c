#include "http/fields.h"

#include <ctype.h>
#include <string.h>

bool field_is_among(const char *name, const char *const *names)
{
    while (*names && !field_is_named(name, *names))
        names++;
    return *names;
}

static bool is_name(struct slice name)
{
    return name.length && syntax_token_length(name) == name.length;
}

static bool is_value(struct slice value)
{
    return !memchr(value.start, '\r', value.length) && !memchr(value.start, '\n', value.length) &&
           !memchr(value.start, '\0', value.length);
}

static uint64_t mark_of(struct slice name)
{
    return UINT64_C(1) << ((name.start[0] & 31) * 5 + name.length) % 64;
}

/* Appends `value` and its NUL, or else goes back to `length_before`. */
static bool finish_value(struct text *packed, struct slice value, size_t length_before)
{
    text_append(packed, value.start, value.length);
    text_append(packed, "", 1);
    if (!packed->failed)
        return true;
    packed->failed = false;
    packed->length = length_before;
    if (length_before)
        packed->data[length_before - 1] = '\0';
    return false;
}

static bool add(struct fields *fields, struct slice name, struct slice value)
{
    value = slice_trim(value);
    size_t before = fields->packed.length;
    if (!is_name(name) || !is_value(value) || fields->count == FIELDS_MAX ||
        before + name.length + value.length + 2 > FIELDS_BYTES_MAX)
        return false;
    text_append(&fields->packed, name.start, name.length);
    text_append(&fields->packed, "", 1);
    if (!finish_value(&fields->packed, value, before))
        return false;
    fields->count++;
    fields->marks |= mark_of(name);
    return true;
}

/* An obsolete line fold becomes one space (RFC 9112, section 5.2). */
static bool continue_last(struct fields *fields, struct slice more)
{
    struct text *packed = &fields->packed;
    more = slice_trim(more);
    if (!fields->count || !is_value(more) || packed->length + more.length + 1 > FIELDS_BYTES_MAX)
        return false;
    if (!more.length)
        return true;
    size_t before = packed->length;
    bool was_empty = packed->data[before - 2] == '\0';
    if (was_empty)
        packed->length--;
    else
        packed->data[before - 1] = ' ';
    return finish_value(packed, more, before);
}

bool fields_add(struct fields *fields, const char *name, const char *value)
{
    return add(fields, slice_of(name), slice_of(value));
}

bool fields_add_line(struct fields *fields, const char *line, size_t length)
{
    length -= length && line[length - 1] == '\n';
    length -= length && line[length - 1] == '\r';
    struct slice whole = {line, length};
    if (length && isblank((unsigned char)line[0]))
        return continue_last(fields, whole);
    const char *colon = memchr(line, ':', length);
    if (!colon)
        return false;
    struct slice name = {line, (size_t)(colon - line)};
    return add(fields, slice_trim(name), slice_after(whole, name.length + 1));
}

bool fields_set(struct fields *fields, const char *name, const char *value)
{
    if (!is_value(slice_of(value)))
        return false;
    fields_remove(fields, name);
    return fields_add(fields, name, value);
}

/* `marked` has a flag for each field, in order. */
static void remove_marked(struct fields *fields, const bool *marked)
{
    char *data = fields->packed.data;
    size_t count = fields->count, from = 0, to = 0;
    for (size_t i = 0; i < count; i++) {
        size_t size = strlen(data + from) + 1;
        size += strlen(data + from + size) + 1;
        if (marked[i]) {
            fields->count--;
        } else {
            memmove(data + to, data + from, size);
            to += size;
        }
        from += size;
    }
    fields->packed.length = to;
}

void fields_remove(struct fields *fields, const char *name)
{
    bool marked[FIELDS_MAX] = {0};
    size_t index = 0;
    for (struct field field = {0}; fields_next(fields, &field);)
        marked[index++] = field_is_named(field.name, name);
    remove_marked(fields, marked);
}

void fields_remove_if(struct fields *fields, field_test *unwanted, const struct fields *context)
{
    bool marked[FIELDS_MAX] = {0};
    size_t index = 0;
    for (struct field field = {0}; fields_next(fields, &field);)
        marked[index++] = unwanted(field.name, context);
    remove_marked(fields, marked);
}

bool fields_copy(struct fields *copy, const struct fields *fields)
{
    struct fields made = {.count = fields->count, .marks = fields->marks};
    if (fields->count)
        text_append(&made.packed, fields->packed.data, fields->packed.length);
    if (made.packed.failed)
        return false;
    fields_free(copy);
    *copy = made;
    return true;
}

void fields_free(struct fields *fields)
{
    text_free(&fields->packed);
    fields->count = fields->marks = 0;
}

bool fields_next(const struct fields *fields, struct field *field)
{
    if (!fields->count)
        return false;
    const char *at = field->value ? field->value + strlen(field->value) + 1 : fields->packed.data;
    if (at == fields->packed.data + fields->packed.length)
        return false;
    *field = (struct field){at, at + strlen(at) + 1};
    return true;
}

static bool next_named(const struct fields *fields, const char *name, struct field *field)
{
    if (!(fields->marks & mark_of((struct slice){name, strlen(name)})))
        return false;
    while (fields_next(fields, field))
        if (field_is_named(field->name, name))
            return true;
    return false;
}

const char *fields_get(const struct fields *fields, const char *name)
{
    struct field field = {0};
    return next_named(fields, name, &field) ? field.value : NULL;
}

const char *fields_get_single(const struct fields *fields, const char *name)
{
    const char *value = NULL;
    for (struct field field = {0}; next_named(fields, name, &field); value = field.value)
        if (value && strcmp(value, field.value) != 0)
            return NULL;
    return value;
}

bool fields_next_member(const struct fields *fields, const char *name, struct member *member)
{
    while (!syntax_next_item(&member->rest, ',', &member->text)) {
        if (!next_named(fields, name, &member->field))
            return false;
        member->rest = slice_of(member->field.value);
    }
    return true;
}

bool fields_list_has(const struct fields *fields, const char *name, const char *token)
{
    for (struct member member = {0}; fields_next_member(fields, name, &member);)
        if (slice_is(member.text, token))
            return true;
    return false;
}

static bool is_hop_by_hop(const char *name, const struct fields *message)
{
    static const char *const names[] = {
        "Connection",
        "Keep-Alive",
        "Proxy-Authenticate",
        "Proxy-Authentication-Info",
        "Proxy-Authorization",
        "Proxy-Connection",
        "TE",
        "Trailer",
        "Transfer-Encoding",
        "Upgrade",
        NULL,
    };
    return field_is_among(name, names) || fields_list_has(message, "Connection", name);
}

void fields_drop_hop_by_hop(struct fields *fields)
{
    fields_remove_if(fields, is_hop_by_hop, fields);
}

void fields_format(const struct fields *fields, struct text *out)
{
    for (struct field field = {0}; fields_next(fields, &field);)
        text_printf(out, "%s: %s\n", field.name, field.value);
}

bool fields_parse(struct fields *fields, const char *lines)
{
    for (lines += strspn(lines, " \t\r\n"); *lines; lines += strspn(lines, " \t\r\n")) {
        size_t length = strcspn(lines, "\n");
        if (!fields_add_line(fields, lines, length))
            return false;
        lines += length;
    }
    return true;
}
