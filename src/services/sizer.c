#include "services/sizer.h"

#include <math.h>
#include <stdlib.h>

enum { ROUND_LEAST = 100, PATIENCE = 10 }; /* plays, and rounds */

#define TOLERANCE 0.03
#define SMOOTHING 0.1
#define BASE_SMOOTHING 0.02 /* growing is quicker than shrinking, so noise would only add */
#define TRIM_GAIN 0.5
#define TRIM_MAX 1e6
#define SHRINK_MAX 0.1 /* in a round: what is evicted in haste takes long to come back */
#define NEARLY_FULL 0.9

const char *const sizer_state_names[] = {"learning", "on_target", "below_target", "above_target",
                                         "out_of_reach"};

struct sizer *sizer_create(struct sizer_terms terms)
{
    struct sizer *sizer = calloc(1, sizeof *sizer);
    if (!sizer || !(sizer->popularity = popularity_create())) {
        free(sizer);
        return NULL;
    }
    sizer->terms = terms;
    sizer->estimator.kind = terms.estimator;
    sizer->reading = (struct sizer_reading){.capacity = terms.most, .trim = 1};
    return sizer;
}

void sizer_destroy(struct sizer *sizer)
{
    if (sizer)
        popularity_destroy(sizer->popularity);
    free(sizer);
}

static void set_capacity(struct sizer *sizer, double wanted, struct cache *cache, double now)
{
    const struct sizer_terms *terms = &sizer->terms;
    sizer->reading.capacity =
        (uint64_t)fmin(fmax(round(wanted), fmax((double)terms->least, 1)), (double)terms->most);
    cache_set_limit(cache, sizer->reading.capacity, now);
}

void sizer_set_terms(struct sizer *sizer, struct sizer_terms terms, struct cache *cache, double now)
{
    if (terms.estimator != sizer->terms.estimator)
        sizer->estimator = (struct estimator){.kind = terms.estimator};
    if (!terms.trims) {
        sizer->reading.trim = 1;
        sizer->base = 0;
    }
    sizer->terms = terms;
    set_capacity(sizer, (double)sizer->reading.capacity, cache, now);
}

double sizer_model(double target, double deviation, double mean_size)
{
    double z = 0;
    for (int bit = 2; bit > -40; bit--)
        z += erf((z + ldexp(1, bit)) / M_SQRT2) <= target ? ldexp(1, bit) : 0;
    return 2 * z * deviation * mean_size;
}

static enum sizer_state judge(const struct sizer *sizer)
{
    double excess = sizer->reading.hit_ratio - sizer->terms.target;
    if (sizer->rounds < PATIENCE)
        return SIZER_LEARNING;
    if (fabs(excess) <= TOLERANCE)
        return SIZER_ON_TARGET;
    if (excess > 0)
        return SIZER_ABOVE_TARGET;
    return sizer->vain_rounds >= PATIENCE ? SIZER_OUT_OF_REACH : SIZER_BELOW_TARGET;
}

/* The trim never runs ahead of what the capacity could follow, or it would take as long to come
 * back. And a cache that is short of its target is not shrunk for the model's sake. */
static void resize(struct sizer *sizer, struct cache *cache, double shortfall, bool could_grow,
                   double now)
{
    struct sizer_reading *reading = &sizer->reading;
    double in_use = (double)min_u64(reading->capacity, cache_usage(cache).footprint);
    double modelled = fmax((double)reading->modelled, 1), least = (1 - SHRINK_MAX) * in_use;
    if (!sizer->terms.trims) {
        set_capacity(sizer, fmax(modelled, least), cache, now);
        return;
    }
    sizer->base =
        sizer->base ? sizer->base * pow(modelled / sizer->base, BASE_SMOOTHING) : modelled;
    if (reading->hit_ratio < sizer->terms.target - TOLERANCE)
        least =
            could_grow ? (double)reading->capacity : fmin((double)reading->capacity, 2 * in_use);
    double wanted = sizer->base * reading->trim;
    if (shortfall < 0 || could_grow)
        wanted *= exp(TRIM_GAIN * shortfall);
    wanted = fmin(fmax(wanted, fmax(least, (double)sizer->terms.least)), (double)sizer->terms.most);
    reading->trim = fmin(fmax(wanted / sizer->base, 1 / TRIM_MAX), TRIM_MAX);
    set_capacity(sizer, wanted, cache, now);
}

static void end_round(struct sizer *sizer, struct cache *cache, double now)
{
    struct sizer_reading *reading = &sizer->reading;
    struct cache_usage usage = cache_usage(cache);
    double hit_ratio = (double)sizer->hits / (double)sizer->plays;
    double mean_size =
        (double)(usage.header + usage.staged) / fmax((double)cache_holders(cache), 1);
    bool is_full = (double)usage.footprint + mean_size >= NEARLY_FULL * (double)reading->capacity;
    bool could_grow = (is_full || !usage.footprint) && reading->capacity < sizer->terms.most;
    sizer->plays = sizer->hits = 0;
    sizer->rounds += sizer->rounds < PATIENCE;
    reading->hit_ratio += fmax(SMOOTHING, 1.0 / sizer->rounds) * (hit_ratio - reading->hit_ratio);
    bool is_vain = !could_grow && reading->hit_ratio < sizer->terms.target - TOLERANCE;
    sizer->vain_rounds = is_vain ? sizer->vain_rounds + 1 : 0;
    reading->state = judge(sizer);
    if (!sizer->estimator.has_estimate)
        return;
    if (mean_size > 0)
        reading->modelled = (uint64_t)fmin(
            sizer_model(sizer->terms.target, sizer->estimator.deviation, mean_size), 0x1p62);
    resize(sizer, cache, sizer->terms.target - hit_ratio, could_grow, now);
}

void sizer_note(struct sizer *sizer, struct cache *cache, uint64_t key, bool is_hit, double now)
{
    estimator_note(&sizer->estimator, (double)popularity_note(sizer->popularity, key), now);
    sizer->hits += is_hit;
    sizer->plays++;
    if (sizer->rounds == 0)
        sizer->reading.hit_ratio = (double)sizer->hits / (double)sizer->plays;
    /* A larger cache takes more plays to show the effect of a change. */
    if (sizer->plays >= max_u64(ROUND_LEAST, cache_holders(cache) / 8))
        end_round(sizer, cache, now);
}
