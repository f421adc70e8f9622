/* When a stored title may be served without asking, under `validate` and `push` (Akon 2011).
 *
 * Under `push` that takes a channel which is up, and a title that the origin has vouched for in the
 * present *era*. A new era begins whenever invalidations may have been missed. */
#pragma once

#include "stream/title.h"

/* Whether the origin must be asked as a play begins. If not, it may extend the freshness. */
bool trust_is_lacking(const struct title *title, struct freshness *freshness);
