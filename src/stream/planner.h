/* Plans titles again, from their stored frames, when the terms have changed. */
#pragma once

#include "stream/title.h"

/* Queues every title whose plan is out of date, the most valuable first. It lets go of the lock now
 * and then. */
void planner_review_all(struct hub *hub);
/* Gives the engine a lowered cache size, unless titles wait to be planned: under their old plans
 * it would evict titles that fit under the new ones. */
void planner_shrink_cache(struct hub *hub);
/* For a title that the caller holds. It lets go of the lock meanwhile. */
bool planner_read_frames(struct title *title, struct frame_table *table);
