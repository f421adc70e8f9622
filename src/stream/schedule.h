/* The pump's round of the streams that have holes ahead of them. */
#pragma once

#include "stream/hub.h"

/* Returns when the next round is due. */
double schedule_run(struct hub *hub, double now);
