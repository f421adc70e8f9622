/* The hub's threads. Each takes the hub, and returns once it is stopping. */
#pragma once

void *pump_run(void *hub);
void *loader_run(void *hub);
void *scrubber_run(void *hub);
void *scouts_run(void *hub);
void *planner_run(void *hub);
/* Goes on until `keeper_may_end`, since the others leave it work as they stop. */
void *keeper_run(void *hub);
