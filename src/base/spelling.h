/* Finds what a mistyped name was meant to be. Offer every known name, then read `nearest`. */
#pragma once

#include "base/common.h"

struct spelling {
    const char *typed;
    const char *nearest; /* NULL while nothing offered is close */
    size_t distance;
};

void spelling_offer(struct spelling *spelling, const char *name);
