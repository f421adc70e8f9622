#include "transcode/gauge.h"

#include "base/clock.h"

#include <math.h>

#define GAUGE_SECONDS 300.0

double gauge_read(const struct gauge *gauges, uint64_t name)
{
    const struct gauge *gauge = &gauges[name % GAUGE_SLOTS];
    return gauge->name == name && clock_now() < gauge->until ? gauge->value : 0;
}

/* A fall counts at once, and a rise by halves: thinking too well of either figure causes stalls. */
void gauge_note(struct gauge *gauges, uint64_t name, double value)
{
    double before = gauge_read(gauges, name);
    if (before > 0 && value > before)
        value = sqrt(before * value);
    gauges[name % GAUGE_SLOTS] = (struct gauge){name, value, clock_now() + GAUGE_SECONDS};
}
