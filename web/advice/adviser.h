/* Advice: the latest plays are replayed under the settings in force and under others, and another
 * cutoff or staging is advised only if it clearly stalls less. They run for two laps: the first
 * only fills the cache. */
#pragma once

#include "web/advice/recent_plays.h"
#include "web/advice/slow_report.h"
#include "web/live_settings.h"

struct adviser;

struct adviser *adviser_start(struct hub *hub, struct live_settings *live,
                              struct recent_plays *plays, struct failure *failure);
void adviser_stop(struct adviser *adviser);
/* Its context is an adviser, which one thread at a time may use. */
slow_report_maker adviser_advise;
