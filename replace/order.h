/* The ways in which policies keep their items, so that none has to scan for a victim. */
#pragma once

#include "replace/policy.h"

/* A ranking: the least `rank` goes first, and among equals the least recently used. */
void ranking_place(struct policy *policy, struct item *item);
void ranking_remove(struct policy *policy, struct item *item);
struct victim ranking_victim(struct policy *policy, double now);

#define RANKED_BY(function)                                                                        \
    .rank = (function), .place = ranking_place, .remove = ranking_remove, .victim = ranking_victim

/* A queue is a list of items, oldest first. */
void queue_remove(struct policy *policy, struct item *item);
/* The first without locks, or NULL. */
struct item *queue_first(const struct list *queue);
/* Keeps a queue in order of last use: moves the item to the back, unless it stands in the queue and
 * has not been used since the one that is there. */
void queue_place(struct list *queue, struct item *item);

/* A pool has no order, and is drawn from by position. */
void pool_place(struct policy *policy, struct item *item);
/* The item at a position from 0 up to 1, or the next without locks; NULL if all have some. */
struct item *pool_at(const struct policy *policy, double position);

/* The few worst items that a search has seen, worst first, each once. */
enum { SHORTLIST_MAX = 64 };

struct candidate {
    struct item *item;
    double merit, tie; /* the least goes first */
};

struct shortlist {
    struct candidate entries[SHORTLIST_MAX];
    size_t count;
};

static inline bool candidate_precedes(const struct candidate *a, const struct candidate *b)
{
    return a->merit < b->merit || (a->merit == b->merit && a->tie < b->tie);
}

void shortlist_offer(struct shortlist *list, size_t limit, struct candidate candidate);
void shortlist_strike(struct shortlist *list, const struct item *item);
