/* Rough frame tables of the titles that were played lately. The catalog forgets a title with its
 * last byte, and those are the very titles whose plays stall, so advice cannot do without them.
 * A thread takes each from the catalog soon after its play. Safe from any thread. */
#pragma once

#include "web/advice/recent_plays.h"
#include "web/live_settings.h"

struct outlines;

struct outlines *outlines_start(struct hub *hub, struct live_settings *live,
                                struct recent_plays *plays, struct failure *failure);
void outlines_stop(struct outlines *outlines);

/* Fills a zeroed table. False if the title has no frames, or they are no longer known. */
bool outlines_read(struct outlines *outlines, const char *target, struct frame_table *table);
