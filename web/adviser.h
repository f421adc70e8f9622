/* Advice: the latest plays are replayed under the settings in force and under others, and another
 * cutoff or staging is advised only if it clearly stalls less. They run for two laps: the first
 * only fills the cache. */
#pragma once

#include "web/plays.h"
#include "web/survey.h"
#include "web/tuning.h"

struct adviser;

struct adviser *adviser_start(struct hub *hub, struct tuning *tuning, struct plays *plays,
                              struct failure *failure);
void adviser_stop(struct adviser *adviser);
/* Its context is an adviser, which one thread at a time may use. */
survey_maker adviser_advise;
