#include "base/setting_checks.h"

#include "base/endpoint.h"
#include "base/hours.h"
#include "base/profile.h"

#include <curl/curl.h>
#include <string.h>
#include <strings.h>

#define ALPHANUMERIC "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789"

/* The URL may hold a password, so no message repeats it. */
static bool check_base_url(const char *text, struct failure *failure)
{
    if (strncasecmp(text, "http://", 7) != 0 && strncasecmp(text, "https://", 8) != 0)
        return fail(failure, "a URL must begin with http:// or https://");
    if (strpbrk(text, "?#"))
        return fail(failure, "a base URL has no ? or #; in a password, write %%3F or %%23");
    if (strstr(text, "://")[3] == '/')
        return fail(failure, "the URL has no host");
    CURLU *url = curl_url();
    CURLUcode code = url ? curl_url_set(url, CURLUPART_URL, text, 0) : CURLUE_OUT_OF_MEMORY;
    curl_url_cleanup(url);
    return code == CURLUE_OK || fail(failure, "the URL is malformed: %s", curl_url_strerror(code));
}

bool check_origin_address(const char *text, struct failure *failure)
{
    return !strstr(text, "://") || check_base_url(text, failure);
}

bool check_public_url(const char *text, struct failure *failure)
{
    return check_base_url(text, failure) &&
           (!strchr(text, '@') || fail(failure, "the URL is public, so it takes no password"));
}

bool check_endpoint(const char *text, struct failure *failure)
{
    struct endpoint endpoint;
    return endpoint_parse(text, &endpoint, failure);
}

bool check_host(const char *text, struct failure *failure)
{
    return !text[strspn(text, ALPHANUMERIC "-._:[]")] ||
           fail(failure, "'%s' is not a HOST or HOST:PORT", text);
}

bool check_path_prefix(const char *text, struct failure *failure)
{
    if (text[0] != '/')
        return fail(failure, "'%s' does not begin with a slash", text);
    if (strpbrk(text, "?#") || strstr(text, "/.."))
        return fail(failure, "'%s' is not a plain path", text);
    struct text escaped = {0};
    for (const unsigned char *at = (const unsigned char *)text; *at; at++)
        text_printf(&escaped, *at <= ' ' || *at > '~' ? "%%%02X" : "%c", *at);
    bool is_plain = strcmp(text, text_string(&escaped)) == 0 ||
                    fail(failure, "write '%s' as in a URL: %s", text, text_string(&escaped));
    text_free(&escaped);
    return is_plain;
}

bool check_parameter(const char *text, struct failure *failure)
{
    return !strpbrk(text, "?&=# ") || fail(failure, "'%s' is not a parameter's name", text);
}

bool check_header(const char *text, struct failure *failure)
{
    static const char *const reserved[] = {"Connection", "Content-Length",    "If-Range",
                                           "Range",      "Transfer-Encoding", "Upgrade"};
    size_t length = strspn(text, ALPHANUMERIC "!#$%&'*+-.^_`|~");
    if (length == 0 || text[length] != ':' || !text[length + 1])
        return fail(failure, "a header is written 'Name: value'");
    for (size_t i = 0; i < COUNT_OF(reserved); i++) {
        if (strlen(reserved[i]) == length && strncasecmp(text, reserved[i], length) == 0)
            return fail(failure, "weir sets %s itself", reserved[i]);
    }
    return true;
}

bool check_option(const char *text, struct failure *failure)
{
    const char *equals = strchr(text, '=');
    return (equals && equals > text && equals[1]) || fail(failure, "'%s' is not K=V", text);
}

bool check_hours(const char *text, struct failure *failure)
{
    struct hours hours;
    return hours_parse(text, &hours, failure);
}

bool check_profile(const char *text, struct failure *failure)
{
    struct profile profile;
    return profile_parse(text, &profile, failure);
}
