/* A report that takes too long to make for each request. It is made on a low-priority thread, only
 * while somebody asks for it, and for no more than a fifth of the time. Safe from any thread. */
#pragma once

#include "base/failure.h"
#include "web/json.h"

#include <stdatomic.h>

struct survey;

/* Returns an object, or NULL on failure. It should give up soon after `stopping` is set. */
typedef json_t *survey_maker(void *context, const atomic_bool *stopping);

struct survey *survey_start(survey_maker *make, void *context, struct failure *failure);
void survey_stop(struct survey *survey);

/* {"computing": bool, "age_s": seconds, "result": the latest report or null}. An old report is
 * made anew, and the new one is returned if it comes within half a second. */
json_t *survey_report(struct survey *survey);
/* What the report rests on has changed. */
void survey_expire(struct survey *survey);
