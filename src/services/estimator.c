#include "services/estimator.h"

#include <math.h>

enum { BATCH = 30, BURSTY_BATCH = 60, POOL_MAX = 1920, M3RT_BATCH = 19, SPAN_LEAST = 16 };

#define CONFIDENCE 2.0 /* standard errors */
#define TOLERANCE 0.046
#define F_PE_MEMORY 0.9
#define M3RT_MEMORY 0.999
#define BURSTY_HURST 0.65

void moments_add(struct moments *moments, double sample)
{
    double step = sample - moments->mean;
    moments->mean += step / ++moments->count;
    moments->squares += step * (sample - moments->mean);
}

double moments_deviation(const struct moments *moments)
{
    return moments->count > 1 ? sqrt(moments->squares / (moments->count - 1)) : 0;
}

static double rescaled_range(const double *values, size_t count)
{
    struct moments moments = {0};
    double sum = 0, least = 0, most = 0;
    for (size_t i = 0; i < count; i++)
        moments_add(&moments, values[i]);
    for (size_t i = 0; i < count; i++) {
        sum += values[i] - moments.mean;
        least = fmin(least, sum);
        most = fmax(most, sum);
    }
    return moments.squares > 0 ? (most - least) / sqrt(moments.squares / (double)count) : 0;
}

/* About a half for independent values, and nearer 1 the longer their memory. */
static double fit_hurst(const double gaps[HURST_GAPS])
{
    double points = 0, x_sum = 0, y_sum = 0, xx_sum = 0, xy_sum = 0;
    for (size_t span = SPAN_LEAST; span <= HURST_GAPS; span *= 2) {
        double range = 0;
        for (size_t start = 0; start < HURST_GAPS; start += span)
            range += rescaled_range(gaps + start, span) * (double)span / HURST_GAPS;
        if (range <= 0)
            continue;
        double x = log((double)span), y = log(range);
        points++;
        x_sum += x;
        y_sum += y;
        xx_sum += x * x;
        xy_sum += x * y;
    }
    return points > 1 ? (points * xy_sum - x_sum * y_sum) / (points * xx_sum - x_sum * x_sum) : 0.5;
}

static void note_arrival(struct estimator *estimator, double now)
{
    size_t gap = estimator->arrivals++;
    if (gap > 0)
        estimator->gaps[(gap - 1) % HURST_GAPS] = now - estimator->last_time;
    if (gap > 0 && gap % HURST_GAPS == 0)
        estimator->hurst = fit_hurst(estimator->gaps);
    estimator->last_time = now;
}

static double blend(const struct estimator *estimator, double old, double memory, double new)
{
    return estimator->has_estimate ? memory * old + (1 - memory) * new : new;
}

static bool end_pool(struct estimator *estimator)
{
    const struct moments *pool = &estimator->pool;
    if (fmod(pool->count, estimator->hurst > BURSTY_HURST ? BURSTY_BATCH : BATCH) != 0)
        return false;
    double spread = moments_deviation(pool);
    if (pool->count < fmin(pow(CONFIDENCE * spread / (TOLERANCE * pool->mean), 2), POOL_MAX))
        return false;
    estimator->deviation = blend(estimator, estimator->deviation,
                                 estimator->kind == ESTIMATOR_F_PE ? F_PE_MEMORY : 0, spread);
    return true;
}

static bool end_m3rt_batch(struct estimator *estimator)
{
    const struct moments *batch = &estimator->pool;
    if (batch->count < M3RT_BATCH)
        return false;
    estimator->mean = blend(estimator, estimator->mean, M3RT_MEMORY, batch->mean);
    double spread = sqrt(batch->squares / batch->count + pow(batch->mean - estimator->mean, 2));
    estimator->deviation = blend(estimator, estimator->deviation, M3RT_MEMORY, spread);
    return true;
}

bool estimator_note(struct estimator *estimator, double sample, double now)
{
    if (estimator->kind == ESTIMATOR_RTPD)
        note_arrival(estimator, now);
    moments_add(&estimator->pool, sample);
    if (!(estimator->kind == ESTIMATOR_M3RT ? end_m3rt_batch : end_pool)(estimator))
        return false;
    estimator->pool = (struct moments){0};
    estimator->has_estimate = true;
    return true;
}
