#include "http/vary.h"

#include <ctype.h>
#include <libavutil/hash.h>
#include <string.h>
#include <strings.h>

enum { DIGEST_DIGITS = 32 };

/* Letter case and spaces mean nothing in these. */
static bool is_loosely_spelled(struct slice name)
{
    return slice_is(name, "Accept-Language") || slice_is(name, "Accept-Charset");
}

/* These are no lists: a space beside a comma may tell two viewers apart. */
static bool is_opaque(struct slice name)
{
    return slice_is(name, "Cookie") || slice_is(name, "Authorization");
}

static void append_folded(struct text *out, struct slice text)
{
    for (size_t i = 0; i < text.length; i++)
        if (!isblank((unsigned char)text.start[i]))
            text_append(out, &(char){(char)tolower((unsigned char)text.start[i])}, 1);
}

static void append_value(struct text *out, struct slice name, const char *value)
{
    if (is_opaque(name)) {
        text_printf(out, "%s\r", value);
        return;
    }
    for (struct slice rest = slice_of(value), item; syntax_next_item(&rest, ',', &item);) {
        if (is_loosely_spelled(name))
            append_folded(out, item);
        else
            text_append(out, item.start, item.length);
        text_append_string(out, "\r");
    }
}

/* Appends the field in one spelling, if the request has it. No value holds CR or LF, so they can
 * delimit. */
static void append_field(struct text *out, struct slice name, const struct fields *request)
{
    bool named = false;
    for (struct field field = {0}; fields_next(request, &field);) {
        if (!slice_is(name, field.name))
            continue;
        if (!named) {
            text_append_string(out, "\n");
            append_folded(out, name);
            text_append_string(out, ":");
            named = true;
        }
        append_value(out, name, field.value);
    }
}

/* A cryptographic hash, since a collision would give one viewer another's reply. */
static void append_digest(struct text *out, const struct text *selecting)
{
    struct AVHashContext *hash = NULL;
    if (selecting->failed || av_hash_alloc(&hash, "SHA256") < 0) {
        out->failed = true;
        return;
    }
    uint8_t digits[2 * AV_HASH_MAX_SIZE + 1];
    av_hash_init(hash);
    av_hash_update(hash, (const uint8_t *)selecting->data, selecting->length);
    av_hash_final_hex(hash, digits, sizeof digits);
    av_hash_freep(&hash);
    text_append(out, digits, DIGEST_DIGITS);
}

void vary_selector(const struct fields *reply, const struct fields *request, struct text *out)
{
    struct text selecting = {0};
    for (struct member member = {0}; fields_next_member(reply, "Vary", &member);)
        if (!slice_is(member.text, "Accept-Encoding") && !slice_is(member.text, "Origin"))
            append_field(&selecting, member.text, request);
    if (fields_list_has(reply, "Vary", "Origin") ||
        !fields_list_has(reply, "Access-Control-Allow-Origin", "*"))
        append_field(&selecting, slice_of("Origin"), request);
    if (selecting.length || selecting.failed)
        append_digest(out, &selecting);
    text_free(&selecting);
}
