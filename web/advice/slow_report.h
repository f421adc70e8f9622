/* A report that takes too long to make for each request. It is made on a low-priority thread, only
 * while somebody asks for it, and for no more than a fifth of the time. Safe from any thread. */
#pragma once

#include "base/failure.h"
#include "web/json.h"

#include <stdatomic.h>

struct slow_report;

/* Returns an object, or NULL on failure. It should give up soon after `stopping` is set. */
typedef json_t *slow_report_maker(void *context, const atomic_bool *stopping);

struct slow_report *slow_report_start(slow_report_maker *make, void *context,
                                      struct failure *failure);
void slow_report_stop(struct slow_report *slow);

/* {"computing": bool, "age_s": seconds, "result": the latest report or null}. An old report is
 * made anew, and the new one is returned if it comes within half a second. */
json_t *slow_report_get(struct slow_report *slow);
/* What the report rests on has changed. */
void slow_report_expire(struct slow_report *slow);
