/* Buffers hold bytes on their way from the origin: to the streams that will read them, and to the
 * keeper, which stores those that the engine wants. They have a budget of their own, so read-ahead
 * never depends on room in the cache. Small ones are in memory, the rest in unnamed files. */
#pragma once

#include "stream/window.h"

#define BUFFER_PRESSURE_HIGH 0.75 /* from here streams read ahead only what their plans need */

/* On the pump's thread. Keeps those of the bytes that the title lacks, letting go of the lock while
 * it writes. False when memory runs out. */
bool buffer_store(struct title *title, uint64_t offset, const uint8_t *data, size_t length);

/* The share of the budget that is in use. */
double buffers_pressure(const struct hub *hub);
/* Whether the budget is used up, and many windows wait for the keeper. Then even a new title's
 * first bytes must wait, or a run of small ones would pile up without limit. */
bool buffers_swamp_keeper(const struct title *title);
/* Whether the title's fetches should wait for the keeper or a scan to catch up. */
bool buffers_are_backed_up(const struct title *title);
/* Whether the engine has been offered those of `bytes` that are buffered, and the disk has
 * followed. */
bool buffers_have_stored(const struct title *title, const struct extents *bytes);

/* Frees the buffers that are of no more use: the title's, or all. */
void buffers_review(struct title *title);
void buffers_review_all(struct hub *hub);

/* Between buffer.c and buffer_review.c. */
void buffer_destroy(struct buffer *buffer);
