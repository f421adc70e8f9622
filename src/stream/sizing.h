/* Size tuning in the server. */
#pragma once

#include "stream/title.h"

/* Makes `hub->sizer` follow the hub's settings. */
void sizing_apply(struct hub *hub);
/* If there is one, and before the engine hears of the play. */
void sizing_note_play(const struct title *title);
