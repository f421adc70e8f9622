#include "media/playlist/url.h"

#include "base/text.h"

#include <ctype.h>
#include <string.h>

/* With its colon. */
static size_t scheme_length(const char *url)
{
    size_t length = 0;
    while (isalnum((unsigned char)url[length]) || (url[length] && strchr("+-.", url[length])))
        length++;
    return isalpha((unsigned char)*url) && url[length] == ':' ? length + 1 : 0;
}

bool url_has_scheme(const char *url)
{
    return scheme_length(url);
}

size_t url_site_length(const char *url)
{
    size_t length = scheme_length(url);
    return starts_with(url + length, "//") ? length + 2 + strcspn(url + length + 2, "/?#") : length;
}

/* Takes "." and ".." out of a path that begins with a slash, in place. */
static void remove_dots(char *path)
{
    char *out = path;
    const char *in = path;
    while (*in == '/') {
        size_t length = 1 + strcspn(in + 1, "/?");
        bool is_dots = (length == 2 || length == 3) && strncmp(in, "/..", length) == 0;
        if (!is_dots) {
            memmove(out, in, length);
            out += length;
        } else if (length == 3) {
            char *slash = memrchr(path, '/', (size_t)(out - path));
            out = slash ? slash : path;
        }
        in += length;
        if (is_dots && *in != '/')
            *out++ = '/';
    }
    memmove(out, in, strlen(in) + 1);
}

/* How much of the base stands before the reference. */
static size_t inherited_length(const char *base, const char *reference)
{
    size_t site = url_site_length(base), path_end = site + strcspn(base + site, "?#");
    if (url_has_scheme(reference))
        return 0;
    if (*reference == '/')
        return reference[1] == '/' ? scheme_length(base) : site;
    if (*reference == '?')
        return path_end;
    if (!*reference || *reference == '#')
        return strcspn(base, "#");
    const char *slash = memrchr(base + site, '/', path_end - site);
    return slash ? (size_t)(slash + 1 - base) : site;
}

char *url_resolve(const char *base, const char *reference)
{
    struct text url = {0};
    size_t inherited = inherited_length(base, reference);
    text_append(&url, base, inherited);
    if (inherited && inherited == url_site_length(base) && *reference != '/')
        text_append_string(&url, "/");
    text_append(&url, reference, strcspn(reference, "#"));
    char *resolved = text_take(&url);
    if (resolved)
        remove_dots(resolved + url_site_length(resolved));
    return resolved;
}
