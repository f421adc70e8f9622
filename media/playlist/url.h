/* References as players resolve them (RFC 3986, section 5). The URL parsers of libcurl and libxml2
 * refuse or re-encode what playlists really hold: spaces, other scripts, `$Number%05d$`. */
#pragma once

#include "base/common.h"

/* Where `reference` leads from `base`, without a fragment, for the caller to free. A base with no
 * scheme or host gives a result with none. NULL if memory runs out. */
char *url_resolve(const char *base, const char *reference);

/* The length of "scheme://host:port", or of as much of that as the URL begins with. */
size_t url_site_length(const char *url);
bool url_has_scheme(const char *url);
