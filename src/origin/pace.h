/* Rates: holding traffic to one, and measuring one. Pure; times are in seconds.
 *
 * weir shapes traffic by when it asks for bytes, not by how fast it reads them. The kernel goes on
 * receiving whatever was asked for, so only the asking shapes the wire. */
#pragma once

#include "base/common.h"

#include <math.h>

/* A schedule that bytes are booked on. Zeroed, it is free. */
struct pace {
    double free_at; /* when all that has been booked will have been paid for */
};

/* `slack` is how much unused time may be made up for. */
static inline void pace_book(struct pace *pace, uint64_t bytes, uint64_t bits_per_second,
                             double slack, double now)
{
    pace->free_at = fmax(pace->free_at, now - slack) + (double)bytes * 8 / (double)bits_per_second;
}

/* Bytes a second lately, with a memory of about METER_SPAN seconds. Zeroed, it reads zero. */
struct meter {
    double rate, read_at;
};

#define METER_SPAN 2.0

static inline double meter_rate(const struct meter *meter, double now)
{
    return meter->rate * exp(fmin(0, meter->read_at - now) / METER_SPAN);
}

static inline void meter_add(struct meter *meter, uint64_t bytes, double now)
{
    meter->rate = meter_rate(meter, now) + (double)bytes / METER_SPAN;
    meter->read_at = now;
}
