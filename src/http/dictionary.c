/* Each skip_ function returns the end of what it names, or NULL if that is malformed. */
#include "http/dictionary.h"

#include <ctype.h>
#include <string.h>

#define DIGITS "0123456789"
#define LOWER "abcdefghijklmnopqrstuvwxyz"
#define ALPHANUMERIC DIGITS LOWER "ABCDEFGHIJKLMNOPQRSTUVWXYZ"

static const char *skip_key(const char *at)
{
    return strspn(at, LOWER "*") ? at + strspn(at, LOWER DIGITS "_-.*") : NULL;
}

static const char *skip_number(const char *at)
{
    at += *at == '-';
    size_t whole = strspn(at, DIGITS);
    if (at[whole] != '.')
        return whole >= 1 && whole <= 15 ? at + whole : NULL;
    size_t fraction = strspn(at + whole + 1, DIGITS);
    bool fits = whole >= 1 && whole <= 12 && fraction >= 1 && fraction <= 3;
    return fits ? at + whole + 1 + fraction : NULL;
}

static const char *skip_string(const char *at)
{
    for (at++; *at != '"'; at++) {
        if (*at == '\\' && (at[1] == '"' || at[1] == '\\'))
            at++;
        else if (*at == '\\' || *at < ' ' || *at > '~')
            return NULL;
    }
    return at + 1;
}

static const char *skip_bare_item(const char *at)
{
    if (*at == '"')
        return skip_string(at);
    if (*at == '?')
        return at[1] == '0' || at[1] == '1' ? at + 2 : NULL;
    if (*at == ':') {
        at += 1 + strspn(at + 1, ALPHANUMERIC "+/=");
        return *at == ':' ? at + 1 : NULL;
    }
    if (*at == '*' || isalpha((unsigned char)*at))
        return at + strspn(at, ALPHANUMERIC "!#$%&'*+-.^_`|~:/");
    return skip_number(at);
}

static const char *skip_parameters(const char *at)
{
    while (at && *at == ';') {
        at = skip_key(at + 1 + strspn(at + 1, " "));
        if (at && *at == '=')
            at = skip_bare_item(at + 1);
    }
    return at;
}

static const char *skip_inner_list(const char *at)
{
    for (at++;;) {
        at += strspn(at, " ");
        if (*at == ')')
            return at + 1;
        at = skip_parameters(skip_bare_item(at));
        if (!at || (*at != ' ' && *at != ')'))
            return NULL;
    }
}

static const char *skip_separator(const char *at)
{
    at += strspn(at, " \t");
    if (*at != ',')
        return *at ? NULL : at;
    at += 1 + strspn(at + 1, " \t");
    return *at ? at : NULL;
}

static const char *read_member(const char *start, struct slice *key, struct slice *value)
{
    const char *at = skip_key(start);
    if (!at)
        return NULL;
    *key = (struct slice){start, (size_t)(at - start)};
    *value = (struct slice){at, 0};
    if (*at == '=') {
        start = at + 1;
        at = *start == '(' ? skip_inner_list(start) : skip_bare_item(start);
        *value = (struct slice){start, at ? (size_t)(at - start) : 0};
    }
    at = skip_parameters(at);
    return at ? skip_separator(at) : NULL;
}

bool dictionary_next(struct dictionary_reader *reader, struct slice *key, struct slice *value)
{
    if (reader->failed || !*reader->at)
        return false;
    reader->at = read_member(reader->at, key, value);
    reader->failed = !reader->at;
    return reader->at;
}
