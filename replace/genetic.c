#include "replace/genetic.h"

#include <string.h>

static bool is_less_fit(const struct individual *a, const struct individual *b)
{
    return candidate_precedes(&a->found, &b->found);
}

/* A tournament of two. */
static const struct individual *choose_parent(struct random *random,
                                              const struct individual *population, size_t count)
{
    const struct individual *a = &population[random_below(random, count)];
    const struct individual *b = &population[random_below(random, count)];
    return is_less_fit(b, a) ? b : a;
}

static double breed(struct policy *policy, const struct individual *population, size_t count)
{
    struct random *random = &policy->random;
    if (random_fraction(random) < policy->options[GENETIC_MUTATION])
        return random_fraction(random);
    double mother = choose_parent(random, population, count)->position;
    if (random_fraction(random) >= policy->options[GENETIC_CROSSOVER])
        return mother;
    double father = choose_parent(random, population, count)->position;
    return mother + (father - mother) * random_fraction(random);
}

struct individual genetic_search(struct policy *policy, genetic_judge *judge, double start)
{
    size_t count = (size_t)policy->options[GENETIC_POPULATION];
    size_t generations = (size_t)policy->options[GENETIC_GENERATIONS];
    struct individual parents[POPULATION_MAX], children[POPULATION_MAX];
    struct individual least = {start, judge(policy, start)};
    for (size_t generation = 0; generation <= generations; generation++) {
        children[0] = least;
        for (size_t i = 1; i < count; i++) {
            double position =
                generation ? breed(policy, parents, count) : random_fraction(&policy->random);
            children[i] = (struct individual){position, judge(policy, position)};
            if (is_less_fit(&children[i], &least))
                least = children[i];
        }
        memcpy(parents, children, count * sizeof *parents);
    }
    return least;
}
