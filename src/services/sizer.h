/* Size tuning: the least capacity that holds a target hit ratio. Pure.
 *
 * The model is S. L. Wu's MACSC (2005): plays fall on a bell of objects, and the cache should span
 * the target's share of it. That never looks at the hit ratio that it gets, so a slow trim, which
 * is ours, multiplies it by whatever closes the gap. */
#pragma once

#include "cache/cache.h"
#include "services/estimator.h"
#include "services/popularity.h"

struct sizer_terms {
    double target;
    uint64_t least, most;
    enum size_estimator estimator;
    bool trims;
};

enum sizer_state {
    SIZER_LEARNING,
    SIZER_ON_TARGET, /* within three points */
    SIZER_BELOW_TARGET,
    SIZER_ABOVE_TARGET,
    SIZER_OUT_OF_REACH, /* below it for long, and more room is not to be had or would not help */
};

extern const char *const sizer_state_names[];

/* What it has found. */
struct sizer_reading {
    enum sizer_state state;
    uint64_t capacity, modelled;
    double hit_ratio; /* smoothed */
    double trim;
};

struct sizer {
    struct sizer_terms terms;
    struct sizer_reading reading;
    struct popularity *popularity;
    struct estimator estimator;
    double base;          /* what the trim multiplies: the model, smoothed */
    uint64_t plays, hits; /* in this round */
    unsigned rounds, vain_rounds;
};

/* It begins at the most. NULL when memory runs out. */
struct sizer *sizer_create(struct sizer_terms terms);
void sizer_destroy(struct sizer *sizer);
/* Keeps what it has learnt, as far as that still applies, and sets the cache's limit. */
void sizer_set_terms(struct sizer *sizer, struct sizer_terms terms, struct cache *cache,
                     double now);

/* Before the engine hears of a play. Now and then it sets the cache's limit. */
void sizer_note(struct sizer *sizer, struct cache *cache, uint64_t key, bool is_hit, double now);

/* The bytes that span this share of a bell with this standard deviation. */
double sizer_model(double target, double deviation, double mean_size);
