/* How often a title will be played: its plays so far, each fading as it ages.
 *
 * Age is counted in halvings, which come from time and from plays of any title. How many plays make
 * a halving is learnt: fewer while recent plays foretell the next one best, as when titles are
 * played in bursts, and more while old ones do as well. All counts fade alike at every moment, so
 * ranks hold however that pace changes. */
#pragma once

#include "replace/item.h"

struct fading {
    double half_life;        /* seconds; 0 for never */
    double memory;           /* the most plays to a halving, for each held title; 0 for never */
    double haste;            /* what `memory` is divided by, as a natural logarithm */
    double turnover;         /* the halvings that plays have caused */
    double all[ITEM_SCORES]; /* the scores of all titles taken as one */
};

/* These use all of the item's scores. */
void demand_count(struct fading *fading, struct item *item, size_t held_titles, double now);
double demand_now(const struct fading *fading, const struct item *item, double now);
/* The logarithm of demand times `factor`, less a term that is the same for all items. */
double demand_rank(const struct fading *fading, const struct item *item, double factor);
/* Carries on from where the item's count was last brought up to date, as after a restart. */
void demand_resume(struct fading *fading, const struct item *item);
/* Makes a count from the history alone. */
void demand_adopt(struct item *item);
