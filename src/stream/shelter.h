/* Reserved titles are sheltered: pinned, and admitted whatever the policy says. A shelter goes by a
 * title's name, so it takes in each new version. The title's flags record it, which keeps the title
 * safe from a restart until control_shelter has been called again. */
#pragma once

#include "stream/title.h"

/* As the title enters the engine, and before it leaves. */
void shelter_enter(struct title *title);
void shelter_leave(struct title *title);

/* Appends the title's struct ward, if it is one that could be sheltered. */
void shelter_list_ward(const struct title *title, struct text *wards);
