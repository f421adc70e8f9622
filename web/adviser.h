/* Advice: the latest plays are replayed under the settings in force and under others, from an empty
 * cache, and another cutoff or staging is advised only if it clearly stalls less. */
#pragma once

#include "web/plays.h"
#include "web/survey.h"
#include "web/tuning.h"

struct adviser;

struct adviser *adviser_create(struct hub *hub, struct tuning *tuning, struct plays *plays);
void adviser_destroy(struct adviser *adviser);
/* Its context is an adviser, which one thread at a time may use. */
survey_maker adviser_advise;
