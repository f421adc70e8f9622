#include "origin/redirect.h"

#include <curl/curl.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

struct site {
    char scheme[8], host[256], port[8];
};

static bool copy_part(CURLU *url, CURLUPart part, char *out, size_t capacity)
{
    char *value = NULL;
    bool fits = !curl_url_get(url, part, &value, CURLU_DEFAULT_PORT) &&
                (size_t)snprintf(out, capacity, "%s", value) < capacity;
    curl_free(value);
    return fits;
}

/* Sets or resolves `reference` in `url`, and says where that leads. */
static bool go_to(CURLU *url, const char *reference, struct site *site)
{
    return !curl_url_set(url, CURLUPART_URL, reference, CURLU_DISALLOW_USER | CURLU_ALLOW_SPACE) &&
           copy_part(url, CURLUPART_SCHEME, site->scheme, sizeof site->scheme) &&
           copy_part(url, CURLUPART_HOST, site->host, sizeof site->host) &&
           copy_part(url, CURLUPART_PORT, site->port, sizeof site->port) &&
           (strcmp(site->scheme, "http") == 0 || strcmp(site->scheme, "https") == 0);
}

static bool is_listed(const char *allowed, const struct site *site)
{
    char with_port[sizeof site->host + sizeof site->port];
    snprintf(with_port, sizeof with_port, "%s:%s", site->host, site->port);
    for (const char *at = allowed; *at;) {
        size_t length = strcspn(at, ",");
        bool whole = length == strlen(site->host) || length == strlen(with_port);
        if (whole && strncasecmp(at, with_port, length) == 0)
            return true;
        at += length + (at[length] == ',');
    }
    return false;
}

static enum redirect_kind kind_of(const struct site *home, const struct site *next,
                                  const char *allowed)
{
    bool same_host = strcasecmp(home->host, next->host) == 0;
    if (same_host && strcmp(home->scheme, next->scheme) == 0 && strcmp(home->port, next->port) == 0)
        return REDIRECT_HOME;
    bool upgrade = same_host && strcmp(home->port, "80") == 0 && strcmp(next->port, "443") == 0;
    bool downgrade = strcmp(home->scheme, "https") == 0 && strcmp(next->scheme, "http") == 0;
    return upgrade || (!downgrade && is_listed(allowed, next)) ? REDIRECT_ABROAD
                                                               : REDIRECT_NOT_FOLLOWED;
}

/* The player must see "/folder" become "/folder/", or the page's relative links break. */
static bool only_adds_slash(const char *current, const char *next)
{
    size_t path_end = strcspn(current, "?");
    return strncmp(current, next, path_end) == 0 && next[path_end] == '/' &&
           strcmp(current + path_end, next + path_end + 1) == 0;
}

enum redirect_kind redirect_judge(const char *home, const char *current, const char *location,
                                  const char *allowed, struct text *next)
{
    enum redirect_kind kind = REDIRECT_NOT_FOLLOWED;
    struct site home_site, site;
    char *resolved = NULL;
    CURLU *url = curl_url();
    if (url && go_to(url, home, &home_site) && go_to(url, current, &site) &&
        go_to(url, location, &site) && !curl_url_get(url, CURLUPART_URL, &resolved, 0) &&
        !only_adds_slash(current, resolved))
        kind = kind_of(&home_site, &site, allowed);
    if (kind != REDIRECT_NOT_FOLLOWED)
        text_append_string(next, resolved);
    curl_free(resolved);
    curl_url_cleanup(url);
    return next->failed ? REDIRECT_NOT_FOLLOWED : kind;
}
