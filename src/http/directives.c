#include "http/directives.h"

#include "http/dictionary.h"

#include <math.h>
#include <strings.h>

static const char *const names[DIRECTIVE_COUNT] = {
    [DIRECTIVE_MAX_AGE] = "max-age",
    [DIRECTIVE_S_MAXAGE] = "s-maxage",
    [DIRECTIVE_MAX_STALE] = "max-stale",
    [DIRECTIVE_MIN_FRESH] = "min-fresh",
    [DIRECTIVE_STALE_WHILE_REVALIDATE] = "stale-while-revalidate",
    [DIRECTIVE_STALE_IF_ERROR] = "stale-if-error",
    [DIRECTIVE_NO_CACHE] = "no-cache",
    [DIRECTIVE_PRIVATE] = "private",
    [DIRECTIVE_NO_STORE] = "no-store",
    [DIRECTIVE_PUBLIC] = "public",
    [DIRECTIVE_MUST_REVALIDATE] = "must-revalidate",
    [DIRECTIVE_PROXY_REVALIDATE] = "proxy-revalidate",
    [DIRECTIVE_MUST_UNDERSTAND] = "must-understand",
    [DIRECTIVE_ONLY_IF_CACHED] = "only-if-cached",
    [DIRECTIVE_IMMUTABLE] = "immutable",
};

/* DIRECTIVE_COUNT for one that is unknown. */
static enum directive directive_named(struct slice name)
{
    enum directive directive = 0;
    while (directive < DIRECTIVE_COUNT && !slice_is(name, names[directive]))
        directive++;
    return directive;
}

static bool takes_seconds(enum directive directive)
{
    return directive <= DIRECTIVE_STALE_IF_ERROR;
}

/* Splits name=argument. What follows the name in any other way is no argument. */
static enum directive split(struct slice member, struct slice *argument)
{
    struct slice name = {member.start, syntax_token_length(member)};
    struct slice rest = slice_after(member, name.length);
    bool has_argument = rest.length && rest.start[0] == '=';
    *argument = slice_after(rest, has_argument ? 1 : rest.length);
    return directive_named(name);
}

static bool names_fields(enum directive directive, struct slice argument)
{
    if (directive != DIRECTIVE_NO_CACHE && directive != DIRECTIVE_PRIVATE)
        return false;
    struct slice name;
    bool any = false;
    for (struct slice rest = slice_unquote(argument); syntax_next_item(&rest, ',', &name);) {
        /* Without the fields that govern its use, the rest of a reply cannot be kept safely. */
        if (syntax_token_length(name) != name.length || slice_is(name, "Vary") ||
            slice_is(name, "Cache-Control") || slice_is(name, "CDN-Cache-Control"))
            return false;
        any = true;
    }
    return any;
}

static bool parse_seconds(struct slice digits, double *seconds)
{
    uint64_t number = 0;
    bool valid = syntax_number(digits, &number);
    *seconds = fmin((double)number, DIRECTIVE_SECONDS_MAX);
    return valid;
}

struct directives directives_of_request(const struct fields *request)
{
    struct directives found = {0};
    for (struct member member = {0}; fields_next_member(request, "Cache-Control", &member);) {
        struct slice argument;
        enum directive directive = split(member.text, &argument);
        if (directive == DIRECTIVE_COUNT || found.has[directive] ||
            names_fields(directive, argument))
            continue;
        found.has[directive] = true;
        if (slice_is(member.text, "max-stale"))
            found.seconds[directive] = DIRECTIVE_SECONDS_MAX;
        else
            parse_seconds(slice_unquote(argument), &found.seconds[directive]);
    }
    return found;
}

/* In a dictionary the last of two members counts, and a value must be of the right type. */
static bool read_dictionary(const char *line, struct directives *found)
{
    struct dictionary_reader reader = {.at = line};
    for (struct slice key, value; dictionary_next(&reader, &key, &value);) {
        found->is_targeted = true;
        enum directive directive = directive_named(key);
        if (directive == DIRECTIVE_COUNT)
            continue;
        if (takes_seconds(directive) && !parse_seconds(value, &found->seconds[directive]))
            return false;
        bool is_list = value.length && value.start[0] == '"' && names_fields(directive, value);
        found->has[directive] = !is_list && !slice_is(value, "?0");
    }
    return !reader.failed;
}

struct directives directives_of_reply(const struct fields *reply)
{
    struct directives targeted = {0};
    bool valid = true;
    for (struct field field = {0}; valid && fields_next(reply, &field);)
        if (strcasecmp(field.name, "CDN-Cache-Control") == 0)
            valid = read_dictionary(field.value, &targeted);
    return valid && targeted.is_targeted ? targeted : directives_of_request(reply);
}

double directives_seconds(const struct directives *directives, enum directive directive)
{
    return directives->has[directive] ? directives->seconds[directive] : -1;
}

static bool withheld_by(const struct fields *reply, const char *control, const char *name)
{
    for (struct member member = {0}; fields_next_member(reply, control, &member);) {
        struct slice rest = member.text, bare, argument, listed;
        if (!syntax_next_item(&rest, ';', &bare)) /* leaves out a dictionary's parameters */
            continue;
        enum directive directive = split(bare, &argument);
        if (!names_fields(directive, argument))
            continue;
        for (rest = slice_unquote(argument); syntax_next_item(&rest, ',', &listed);)
            if (slice_is(listed, name))
                return true;
    }
    return false;
}

bool directives_withhold(const struct fields *reply, const char *name)
{
    return withheld_by(reply, "Cache-Control", name) ||
           withheld_by(reply, "CDN-Cache-Control", name);
}
