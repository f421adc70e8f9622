/* Steers the classes' weights toward their goal shares of the hit rate (Zheng 2004). Pure. */
#pragma once

#include "services/classes.h"

#define BALANCER_SMOOTHING (1.0 / 60)

struct balancer_terms {
    enum class_control control;
    double period;     /* weights change no more often, */
    uint64_t requests; /* and only after this many plays */
};

struct class_count {
    uint64_t plays, hits;
};

struct balancer {
    struct balancer_terms terms;
    double smoothing;
    size_t count;
    double goals[CLASSES_MAX], weights[CLASSES_MAX];
    double hit_rates[CLASSES_MAX]; /* smoothed; below zero until the class has been measured */
    struct class_count recent[CLASSES_MAX], totals[CLASSES_MAX];
    uint64_t recent_plays, periods;
    double began; /* the period, with its first play */
};

void balancer_start(struct balancer *balancer, const struct classes *classes,
                    struct balancer_terms terms);
/* Returns whether the weights have changed. */
bool balancer_note(struct balancer *balancer, unsigned class, bool is_hit, double now);

struct class_shares {
    double shares[CLASSES_MAX];     /* of the sum of the hit rates */
    double shortfalls[CLASSES_MAX]; /* by which each misses its goal, as a part of that */
    double deviation;               /* their sum, weighted by goal */
};

/* A class with a hit rate below zero is left out, and the others' goals are scaled to sum to 1. */
struct class_shares balancer_shares(const struct balancer *balancer, const double *hit_rates);
/* Below zero with no plays. */
double class_hit_rate(struct class_count count);
