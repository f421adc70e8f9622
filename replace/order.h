/* The ways in which policies keep their items, so that none has to scan for a victim. */
#pragma once

#include "replace/policy.h"

double rank_by_last_use(const struct policy *policy, const struct item *item);
double rank_by_uses(const struct policy *policy, const struct item *item);

/* A ranking: the least `rank` goes first, and among equals the least recently used. */
void ranking_place(struct policy *policy, struct item *item);
void ranking_remove(struct policy *policy, struct item *item);
struct victim ranking_victim(struct policy *policy, double now);
/* The least item without locks in any heap of items, or NULL. */
struct item *ranking_least(const struct heap *heap);
/* The highest rank among a contest's victims; with none, the lowest that there is. */
double ranking_highest(const struct policy *policy, const struct contest *contest);

#define RANKED_BY(function)                                                                        \
    .rank = (function), .place = ranking_place, .remove = ranking_remove, .victim = ranking_victim

/* A queue is a list of items, oldest first. */
void queue_remove(struct policy *policy, struct item *item);
/* The first without locks, or NULL. */
struct item *queue_first(const struct list *queue);
/* Keeps a queue in order of last use. It takes constant time for an item that was just used. */
void queue_place(struct list *queue, struct item *item);

/* For a policy whose state is one queue. An item that joins it twice keeps its place. */
void queue_start(struct policy *policy);
void queue_join(struct policy *policy, struct item *item);
struct victim queue_victim(struct policy *policy, double now);

#define ONE_QUEUE .state_size = sizeof(struct list), .start = queue_start, .remove = queue_remove

/* A pool has no order, and is drawn from by position. */
void pool_place(struct policy *policy, struct item *item);
struct item *pool_item(const struct policy *policy, size_t index);
/* The item at a position from 0 up to 1, or the next without locks; NULL if all have some. */
struct item *pool_at(const struct policy *policy, double position);

/* An item that a search has looked at. */
struct candidate {
    struct item *item;
    double merit, tie; /* the least goes first */
};

static inline bool candidate_precedes(const struct candidate *a, const struct candidate *b)
{
    return a->merit < b->merit || (a->merit == b->merit && a->tie < b->tie);
}
