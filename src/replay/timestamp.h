/* Times as logs and spreadsheets write them. Each function takes all of `text` or fails. */
#pragma once

#include "base/common.h"

/* 2026-12-18T21:30:05.25Z, 18/Dec/2026:21:30:05 +0000 and others that cannot be misread, to seconds
 * since 1970. With no offset it is UTC. */
bool timestamp_parse_date(const char *text, double *seconds);
/* 1:30 or 2:01:30.5. */
bool timestamp_parse_clock(const char *text, double *seconds);
