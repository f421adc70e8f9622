/* Rough frame tables of the titles that were played lately. The catalog forgets a title with its
 * last byte, and those are the very titles whose plays stall, so advice cannot do without them.
 * A thread takes each from the catalog soon after its play. Safe from any thread. */
#pragma once

#include "web/plays.h"
#include "web/tuning.h"

struct sketches;

struct sketches *sketches_start(struct hub *hub, struct tuning *tuning, struct plays *plays,
                                struct failure *failure);
void sketches_stop(struct sketches *sketches);

/* Fills a zeroed table. False if the title has no frames, or they are no longer known. */
bool sketches_read(struct sketches *sketches, const char *target, struct frame_table *table);
