/* How far ahead of its position a stream fetches, and whether at the cutoff or as fast as it can.
 */
#pragma once

#include "stream/walk.h"

/* The offset up to which it may fetch now. */
uint64_t reach_of(struct stream *stream, double now);
/* Whether the bytes from `offset` on are to be drawn at the cutoff. */
bool reach_is_paced(const struct stream *stream, uint64_t offset);
