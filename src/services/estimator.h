/* Four ways to follow the standard deviation of a stream of samples (S. L. Wu 2005). Pure.
 *
 *   pe    pools batches until the pool is large enough for its own spread
 *   f-pe  the same, smoothed
 *   m3rt  a slow moving mean, and the spread around it
 *   rtpd  as pe, with larger batches while arrivals are bursty */
#pragma once

#include "base/settings.h"

enum { HURST_GAPS = 1024 };

struct moments {
    double count, mean, squares; /* the last is the sum of squared distances from the mean */
};

void moments_add(struct moments *moments, double sample);
/* Of a sample: it divides by one less than the count. */
double moments_deviation(const struct moments *moments);

/* Zeroed but for its kind, it is ready. */
struct estimator {
    enum size_estimator kind;
    bool has_estimate;
    double deviation;

    struct moments pool;
    double mean;  /* m3rt's */
    double hurst; /* rtpd's; 0 until it has been fitted */
    double gaps[HURST_GAPS], last_time;
    size_t arrivals;
};

/* Returns whether there is a new estimate. */
bool estimator_note(struct estimator *estimator, double sample, double now);
