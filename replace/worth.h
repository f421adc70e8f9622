/* What a portion of a title is worth: the stall that it prevents in one play, per byte. */
#pragma once

#include "base/codec.h"
#include "replace/portions.h"

/* Where plays go in a title, or in all titles. */
struct viewing {
    float plays;
    float reads[SECTIONS]; /* a play that reads part of a section counts in part */
    float seeks[SECTIONS]; /* jumps that landed there */
};

/* Older plays fade as the sum grows. */
void viewing_add(struct viewing *sum, const struct viewing *more);
void viewing_save(const struct viewing *viewing, struct text *out);
void viewing_load(struct viewing *viewing, struct decoder *in);

/* Scaled so that 1 is a byte whose absence would hold up every play for as long as it takes to
 * fetch. A play that stalls at all is as bad as lacking `penalty` more bytes. */
void worth_estimate(const struct portions *portions, const struct plan *plan,
                    const struct viewing *own, const struct viewing *general, double penalty,
                    float worth[SECTIONS][TIER_COUNT]);
