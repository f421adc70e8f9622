#include "transcode/adapt.h"

#include <stdlib.h>
#include <string.h>

#define AMPLE 1.5 /* times the source's mean rate: the client can play it, bursts and all */

bool adapt_pays(double source, double result, double jobs, double throughput, double client_rate)
{
    double seconds = source * jobs / throughput;
    return client_rate < (source - result) / seconds;
}

static double mean_rate(const struct offer *offer)
{
    return (double)(offer->shape.video_rate + offer->shape.sound_rate);
}

static int by_weight(const void *a, const void *b)
{
    const struct offer *left = a, *right = b;
    if (left->shape.bandwidth != right->shape.bandwidth)
        return left->shape.bandwidth > right->shape.bandwidth ? 1 : -1;
    return strcmp(left->profile->name, right->profile->name);
}

typedef bool offer_test(const struct offer *offer, const struct adapt_terms *terms);

static size_t keep(struct offer *offers, size_t count, offer_test *passes,
                   const struct adapt_terms *terms)
{
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        bool is_twin =
            kept && memcmp(&offers[kept - 1].shape, &offers[i].shape, sizeof offers->shape) == 0;
        if (passes(&offers[i], terms) && !is_twin)
            offers[kept++] = offers[i];
    }
    return kept;
}

/* The same, unless that would leave none; `otherwise` many of the lightest then stay. */
static size_t prefer(struct offer *offers, size_t count, offer_test *passes,
                     const struct adapt_terms *terms, size_t otherwise)
{
    size_t kept = keep(offers, count, passes, terms);
    return kept ? kept : min_u64(count, otherwise);
}

static bool keeps_up(const struct offer *offer, const struct adapt_terms *terms)
{
    return offer->speed > terms->jobs;
}

static bool is_within_limit(const struct offer *offer, const struct adapt_terms *terms)
{
    const struct profile *limit = terms->limit;
    return !limit || (offer->profile->lines <= limit->lines &&
                      offer->profile->video_rate <= limit->video_rate);
}

static bool pays(const struct offer *offer, const struct adapt_terms *terms)
{
    double source = (double)terms->source_rate;
    return terms->client_rate < AMPLE * source &&
           adapt_pays(source, mean_rate(offer), terms->jobs, offer->speed * source,
                      terms->client_rate);
}

static bool fits(const struct offer *offer, const struct adapt_terms *terms)
{
    return terms->client_rate == 0 || (double)offer->shape.bandwidth <= terms->client_rate;
}

static bool has_picture(const struct offer *offer, const struct adapt_terms *terms)
{
    (void)terms;
    return offer->shape.video_rate > 0;
}

size_t adapt_choose(struct offer *offers, size_t count, const struct adapt_terms *terms)
{
    qsort(offers, count, sizeof *offers, by_weight);
    count = keep(offers, count, is_within_limit, terms);
    count = keep(offers, count, keeps_up, terms);
    /* A client that states a limit may be unable to decode the source at any rate. */
    if (!terms->limit && !terms->needs_playlist)
        count = keep(offers, count, pays, terms);
    count = prefer(offers, count, fits, terms, 1);
    /* Players cannot switch between a picture and none. */
    count = prefer(offers, count, has_picture, terms, count);
    return terms->saves_data ? min_u64(count, 1) : count;
}
