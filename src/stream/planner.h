/* Plans titles again, from their stored frames, when the terms have changed. */
#pragma once

#include "stream/title.h"

/* Queues every title whose plan is out of date, the most valuable first. Once none is left,
 * the engine is given the cache size. It lets go of the lock now and then. */
void planner_review_all(struct hub *hub);
/* For a title that the caller holds. It lets go of the lock meanwhile. */
bool planner_read_frames(struct title *title, struct frame_table *table);
