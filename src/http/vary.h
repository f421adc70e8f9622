/* Which stored reply suits which request (RFC 9111, section 4.1). Pure.
 *
 * Two rules are weir's own. Accept-Encoding is ignored, because weir always asks for the identity
 * coding. Origin counts even when Vary leaves it out, unless the reply allows every site, because
 * object stores add CORS fields only when asked and do not say that they vary. */
#pragma once

#include "http/fields.h"

/* Appends a digest of the request's fields that select this reply: equal digests, same variant.
 * Appends nothing when the request has none of them. It is stored, so it reveals no values. */
void vary_selector(const struct fields *reply, const struct fields *request, struct text *out);
