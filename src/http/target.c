#include "http/target.h"

#include "http/syntax.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

/* How many servers behind weir might each unescape a path once. */
enum { DECODINGS_MAX = 4 };

static int hex_value(unsigned char digit)
{
    return isdigit(digit) ? digit - '0' : tolower(digit) - 'a' + 10;
}

/* The byte that the escape at `at` stands for, or -1 if none starts there. */
static int escape_at(struct slice text, size_t at)
{
    const unsigned char *escape = (const unsigned char *)text.start + at;
    if (at + 2 >= text.length || escape[0] != '%' || !isxdigit(escape[1]) || !isxdigit(escape[2]))
        return -1;
    return hex_value(escape[1]) * 16 + hex_value(escape[2]);
}

static bool has_malformed_escape(struct slice text)
{
    for (size_t at = 0; at < text.length; at++)
        if (text.start[at] == '%' && escape_at(text, at) < 0)
            return true;
    return false;
}

/* `out` has room for all of `text`, and may be where it lies. */
static struct slice unescape(struct slice text, char *out)
{
    size_t length = 0;
    for (size_t at = 0; at < text.length; at++) {
        int byte = escape_at(text, at);
        out[length++] = (char)(byte < 0 ? text.start[at] : byte);
        at += byte < 0 ? 0 : 2;
    }
    return (struct slice){out, length};
}

static struct slice path_of(const char *target)
{
    return (struct slice){target, strcspn(target, "?")};
}

static bool has_parent_segment(struct slice path)
{
    for (size_t at = 0; at + 3 <= path.length; at++) {
        if ((path.start[at] != '/' && path.start[at] != '\\') ||
            memcmp(path.start + at + 1, "..", 2) != 0)
            continue;
        /* Windows drops the spaces that end a name. strchr finds a NUL too, as it should. */
        struct slice rest = slice_trim(slice_after(path, at + 3));
        if (!rest.length || strchr("/\\;?#", rest.start[0]))
            return true;
    }
    return false;
}

static bool climbs(struct slice path)
{
    char decoded[TARGET_MAX];
    for (int i = 0; i < DECODINGS_MAX && memchr(path.start, '%', path.length); i++)
        path = unescape(path, decoded);
    return has_parent_segment(path);
}

static const char *skip_authority(const char *raw)
{
    if (strncasecmp(raw, "http://", 7) != 0 && strncasecmp(raw, "https://", 8) != 0)
        return raw;
    const char *host = strchr(raw, '/') + 2;
    const char *target = host + strcspn(host, "/?#");
    return *target ? target : "/";
}

static bool is_acceptable(const char *target, struct failure *failure)
{
    if (target[0] != '/')
        return fail(failure, "the request's path does not start with a slash");
    if (strlen(target) > TARGET_MAX)
        return fail(failure, "the request's path and query are longer than %d bytes", TARGET_MAX);
    for (const unsigned char *at = (const unsigned char *)target; *at; at++) {
        if (*at < ' ' || *at == 0x7f)
            return fail(failure, "the request's path or query has a control character");
        if (*at == '#')
            return fail(failure, "the request's path or query has a '#'; write it as %%23");
    }
    return !climbs(path_of(target)) || fail(failure, "the request's path has a '..' segment");
}

const char *target_check(const char *raw, struct failure *failure)
{
    const char *target = skip_authority(raw);
    return is_acceptable(target, failure) ? target : NULL;
}

const char *target_check_title(const char *raw, struct failure *failure)
{
    size_t length = strcspn(raw, "#");
    for (const char *at = raw + length; *at; at++)
        if (iscntrl((unsigned char)*at))
            return target_check(raw, failure);
    char *bare = strndup(raw, length);
    if (!bare)
        failure_set(failure, "out of memory");
    const char *target = bare ? target_check(bare, failure) : NULL;
    const char *same = target ? raw + (target - bare) : NULL;
    free(bare);
    return same;
}

static void append_escaped(struct text *out, struct slice text)
{
    size_t copied = 0;
    for (size_t at = 0; at < text.length; at++) {
        unsigned char byte = text.start[at];
        if (byte > ' ' && byte < 0x7f)
            continue;
        text_append(out, text.start + copied, at - copied);
        text_printf(out, "%%%02X", byte);
        copied = at + 1;
    }
    text_append(out, text.start + copied, text.length - copied);
}

static bool is_unreserved(int byte)
{
    return byte > 0 && byte < 0x80 && (isalnum(byte) || strchr("-._~", byte));
}

static void append_canonical(struct text *out, struct slice text)
{
    /* Beside a stray %, unescaping could make a new escape, and so another target's key. */
    bool is_well_formed = !has_malformed_escape(text);
    for (const char *escape; is_well_formed && (escape = memchr(text.start, '%', text.length));) {
        size_t at = (size_t)(escape - text.start);
        int byte = escape_at(text, at);
        append_escaped(out, (struct slice){text.start, at});
        text_printf(out, is_unreserved(byte) ? "%c" : "%%%02X", byte);
        text = slice_after(text, at + 3);
    }
    append_escaped(out, text);
}

static bool is_ignored(const char *parameter, const char *ignored)
{
    size_t length = strcspn(parameter, "=&");
    for (struct slice rest = slice_of(ignored), name; syntax_next_item(&rest, ',', &name);) {
        bool is_prefix = name.start[name.length - 1] == '*';
        name.length -= is_prefix;
        if ((is_prefix ? length >= name.length : length == name.length) &&
            memcmp(parameter, name.start, name.length) == 0)
            return true;
    }
    return false;
}

void target_key(const char *target, const char *ignored, struct text *key, struct text *signature)
{
    struct slice path = path_of(target);
    append_canonical(key, path);
    const char *separator = "?";
    for (const char *at = target + path.length; *at;) {
        struct slice parameter = {at + 1, strcspn(at + 1, "&")};
        at = parameter.start + parameter.length;
        if (!ignored || !is_ignored(parameter.start, ignored)) {
            text_append_string(key, separator);
            append_canonical(key, parameter);
            separator = "&";
        } else if (signature) {
            text_append_string(signature, signature->length ? "&" : "");
            append_escaped(signature, parameter);
        }
    }
}

void target_escape(const char *target, struct text *out)
{
    append_escaped(out, slice_of(target));
}

bool target_decode_path(const char *target, struct text *out)
{
    char buffer[TARGET_MAX];
    struct slice path = path_of(target);
    if (path.length > sizeof buffer || has_malformed_escape(path))
        return false;
    path = unescape(path, buffer);
    if (memchr(path.start, '\0', path.length))
        return false;
    text_append(out, path.start, path.length);
    return !out->failed;
}
