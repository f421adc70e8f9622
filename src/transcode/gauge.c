#include "transcode/state.h"

#include "base/clock.h"

#include <math.h>

#define GAUGE_SECONDS 300.0

double gauge_read(const struct gauge *gauges, uint64_t name)
{
    const struct gauge *gauge = &gauges[name % GAUGE_SLOTS];
    return gauge->name == name && clock_now() < gauge->until ? gauge->value : 0;
}

/* By the geometric mean, so that a fall shows as soon as a rise does. */
void gauge_note(struct gauge *gauges, uint64_t name, double value)
{
    double before = gauge_read(gauges, name);
    gauges[name % GAUGE_SLOTS] = (struct gauge){name, before > 0 ? sqrt(before * value) : value,
                                                clock_now() + GAUGE_SECONDS};
}
