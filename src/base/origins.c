/* The origins within the settings. */
#include "base/setting.h"

#include <curl/curl.h>
#include <libavutil/base64.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

static bool add_basic_header(struct origin_settings *origin, const char *escaped, int length,
                             struct failure *failure)
{
    char pair[SETTINGS_PATH_MAX], encoded[AV_BASE64_SIZE(sizeof pair)];
    snprintf(pair, sizeof pair, "%.*s%s", length, escaped, memchr(escaped, ':', length) ? "" : ":");
    char *plain = curl_easy_unescape(NULL, pair, 0, &length);
    if (!plain)
        return fail(failure, "out of memory");
    av_base64_encode(encoded, sizeof encoded, (const uint8_t *)plain, length);
    curl_free(plain);

    size_t used = strlen(origin->headers), room = sizeof origin->headers - used;
    return snprintf(origin->headers + used, room, "Authorization: Basic %s\n", encoded) <
               (int)room ||
           fail(failure, "its headers and password are too long together");
}

/* Moves a user:password in the address into the headers, so that it is treated as the secret that
 * it is. */
static bool hide_credentials(struct origin_settings *origin, struct failure *failure)
{
    char *scheme_end = strstr(origin->address, "://");
    if (!scheme_end)
        return true;
    char *authority = scheme_end + 3;
    const char *at = memrchr(authority, '@', strcspn(authority, "/"));
    if (!at)
        return true;
    if (strncasecmp(origin->headers, "Authorization:", 14) == 0 ||
        strcasestr(origin->headers, "\nAuthorization:"))
        return fail(failure, "it has both a user in its URL and an Authorization header");
    if (!add_basic_header(origin, authority, (int)(at - authority), failure))
        return false;
    memmove(authority, at + 1, strlen(at + 1) + 1);
    return true;
}

static bool complete_origin(struct origin_settings *origin, struct failure *failure)
{
    bool is_default = strcmp(origin->name, "default") == 0;
    if (!origin->address[0])
        return fail(failure, "it has no address: give %s",
                    is_default ? "--origin URL or --origin DIR" : "address = URL or DIR");
    if (!origin->prefix[0])
        snprintf(origin->prefix, sizeof origin->prefix, "/%.63s", is_default ? "" : origin->name);
    size_t length = strlen(origin->prefix);
    if (origin->prefix[length - 1] != '/') {
        if (length + 1 == sizeof origin->prefix)
            return fail(failure, "its prefix is too long");
        memcpy(origin->prefix + length, "/", 2);
    }
    return hide_credentials(origin, failure);
}

bool settings_complete_origins(struct settings *settings, struct failure *failure)
{
    for (size_t i = 0; i < settings->origin_count; i++) {
        struct origin_settings *origin = &settings->origins[i];
        if (!complete_origin(origin, failure))
            return fail(failure, "origin %s: %s", origin->name, failure->text);
        for (const struct origin_settings *other = settings->origins; other < origin; other++) {
            if (strcmp(other->prefix, origin->prefix) == 0)
                return fail(failure, "origins %s and %s both have the prefix %s", other->name,
                            origin->name, origin->prefix);
        }
    }
    return true;
}

const struct origin_settings *settings_origin_of(const struct settings *settings, const char *path)
{
    const struct origin_settings *best = NULL;
    for (size_t i = 0; i < settings->origin_count; i++) {
        const struct origin_settings *origin = &settings->origins[i];
        if (starts_with(path, origin->prefix) &&
            (!best || strlen(origin->prefix) > strlen(best->prefix)))
            best = origin;
    }
    return best;
}
