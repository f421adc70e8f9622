/* The genetic search of ga-m and gar. An individual is a position in the cache, from 0 up to 1, and
 * selection favours low fitness. */
#pragma once

#include "replace/order.h"

enum { POPULATION_MAX = 256 };

/* A policy that searches has these first among its options. */
enum { GENETIC_POPULATION, GENETIC_GENERATIONS, GENETIC_CROSSOVER, GENETIC_MUTATION, GENETIC_END };

#define GENETIC_OPTIONS(population, generations)                                                   \
    {"population", OPTION_COUNT, population, 2, POPULATION_MAX, "positions in a generation"},      \
        {"generations", OPTION_COUNT, generations, 0, 100, "bred in one search"},                  \
        {"crossover", OPTION_NUMBER, "0.8", 0, 1, "odds that a child lies between its parents"},   \
    {                                                                                              \
        "mutation", OPTION_NUMBER, "0.05", 0, 1, "odds that a child lands anywhere"                \
    }

struct individual {
    double position;
    struct candidate found; /* what lies there, with its fitness as the merit */
};

typedef struct candidate genetic_judge(struct policy *policy, double position);

/* The least fit individual seen. The first generation is random, but for one at `start`. The pool
 * must have an item without locks. */
struct individual genetic_search(struct policy *policy, genetic_judge *judge, double start);
