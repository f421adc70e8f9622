/* The next request for a stream's holes: how large, and when.
 *
 * Holes are fetched in pieces of a fraction of a second, so that a seek, a new cutoff or a more
 * urgent stream never waits long behind one. The next piece is asked for while a round trip's worth
 * of the last is still on its way, so round trips cost no link time. */
#pragma once

#include "stream/walk.h"

/* Asks for the start of `gap`, and returns `now`; or returns when to try again. */
double piece_request(struct stream *stream, struct extent gap, double now);
