/* The last ten minutes, a sample a second, so that a chart has a past when the page opens. */
#pragma once

#include "stream/control.h"
#include "web/json.h"

struct history;

struct history *history_start(struct hub *hub, struct failure *failure);
void history_stop(struct history *history);
/* The samples taken after the wall time `since`, oldest first. Safe from any thread. */
json_t *history_report(struct history *history, double since);
