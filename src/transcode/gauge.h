/* Recent measurements, such as each client's rate, in an array of GAUGE_SLOTS gauges. */
#pragma once

#include "base/common.h"

enum { GAUGE_SLOTS = 4096 };

/* The latest figure for one name. A name that is pushed out has only to be measured again. */
struct gauge {
    uint64_t name;
    double value, until;
};

/* 0 if there is none from the last few minutes. */
double gauge_read(const struct gauge *gauges, uint64_t name);
/* Blends the value into the name's figure. */
void gauge_note(struct gauge *gauges, uint64_t name, double value);
