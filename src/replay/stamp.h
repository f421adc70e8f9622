/* Times as logs and spreadsheets write them. Each function takes all of `text` or fails. */
#pragma once

#include "base/common.h"

/* 2026-12-18T21:30:05.25Z, with a T or a space and any offset, or 18/Dec/2026:21:30:05 +0000. To
 * seconds since 1970; with no offset it is UTC. */
bool stamp_parse_date(const char *text, double *seconds);
/* 1:30 or 2:01:30.5. */
bool stamp_parse_clock(const char *text, double *seconds);
