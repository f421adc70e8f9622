/* A part of every day, in local time. Zeroed, it is the whole day. */
#pragma once

#include "base/failure.h"

struct hours {
    unsigned from, until; /* minutes after midnight; may run past it */
};

/* "01:00-06:30" or "22-6". An empty text or "any" is the whole day. */
bool hours_parse(const char *text, struct hours *hours, struct failure *failure);
bool hours_contain(struct hours hours, double wall_time);
