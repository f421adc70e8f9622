#include "http/detour.h"

#include "http/directives.h"
#include "http/freshness.h"

#include <math.h>

void detour_add(struct detour *detour, const struct fields *request, unsigned status,
                const struct fields *redirect, double now, double default_ttl)
{
    struct directives given = directives_of_reply(redirect);
    struct freshness freshness = freshness_of(status, redirect, now, now, 0);
    detour->is_private |= given.has[DIRECTIVE_PRIVATE];
    detour->no_cache |= given.has[DIRECTIVE_NO_CACHE] || given.has[DIRECTIVE_NO_STORE];
    if (!freshness.is_public) {
        detour->is_private |= fields_get(request, "Authorization") != NULL;
        detour->has_cookies |= fields_get(request, "Cookie") || fields_get(redirect, "Set-Cookie");
    }
    if (freshness.is_explicit || (status != 301 && status != 308)) {
        double left = freshness.is_explicit ? fmax(0, freshness.born + freshness.lifetime - now)
                                            : default_ttl;
        detour->lifetime = detour->expires ? fmin(detour->lifetime, left) : left;
        detour->expires = true;
    }
    for (struct member name = {0}; fields_next_member(redirect, "Vary", &name);)
        text_printf(&detour->vary, "%s%.*s", detour->vary.length ? ", " : "", (int)name.text.length,
                    name.text.start);
}

/* Puts `seconds` in place of every lifetime in the field `name`. */
static bool shorten(struct fields *reply, const char *name, double seconds)
{
    struct text value = {0};
    text_printf(&value, "max-age=%.0f", seconds);
    for (struct member member = {0}; fields_next_member(reply, name, &member);) {
        struct slice directive = {member.text.start, syntax_token_length(member.text)};
        if (slice_is(directive, "s-maxage"))
            text_printf(&value, ", s-maxage=%.0f", seconds);
        else if (!slice_is(directive, "max-age") && !slice_is(directive, "immutable"))
            text_printf(&value, ", %.*s", (int)member.text.length, member.text.start);
    }
    bool done = !value.failed && fields_set(reply, name, value.data);
    text_free(&value);
    return done;
}

static bool restrict_field(const struct detour *detour, struct fields *reply, const char *name,
                           const struct freshness *own, double now)
{
    double lifetime = floor(now - own->born + detour->lifetime);
    bool no_cache = detour->no_cache || (detour->has_cookies && own->is_public);
    return (!detour->expires || own->lifetime <= lifetime || shorten(reply, name, lifetime)) &&
           (!detour->is_private || fields_add(reply, name, "private")) &&
           (!no_cache || fields_add(reply, name, "no-cache"));
}

bool detour_restrict(const struct detour *detour, unsigned status, struct fields *reply, double now)
{
    struct freshness own = freshness_of(status == 304 ? 200 : status, reply, now, now, 0);
    return !detour->vary.failed &&
           (!detour->vary.length || fields_add(reply, "Vary", detour->vary.data)) &&
           (!directives_of_reply(reply).is_targeted ||
            restrict_field(detour, reply, "CDN-Cache-Control", &own, now)) &&
           restrict_field(detour, reply, "Cache-Control", &own, now);
}

void detour_free(struct detour *detour)
{
    text_free(&detour->vary);
}
