/* Service classes in the server. A title belongs to the class of its latest play. Both calls that
 * take a title need `hub->classing`, which is NULL while there are no classes. */
#pragma once

#include "stream/title.h"

/* Follows the hub's settings. What has been learnt is kept unless the classes or their control
 * change. */
void classing_apply(struct hub *hub);
/* As the title enters the engine. */
void classing_enter(const struct title *title);
/* Before the engine hears of the play. */
void classing_note_play(const struct title *title, const char *client);
