#include "replay/simulation.h"

#include <math.h>

static bool hand_over_weights(struct simulation *simulation)
{
    const struct balancer *balancer = &simulation->serving.balancer;
    return balancer->terms.control == CONTROL_NONE ||
           cache_weigh_classes(simulation->cache, balancer->weights, balancer->count);
}

bool serving_open(struct simulation *simulation, struct failure *failure)
{
    const struct scenario *scenario = simulation->scenario;
    struct serving *serving = &simulation->serving;
    serving->is_on = scenario->classes;
    if (scenario->classes)
        balancer_start(&serving->balancer, scenario->classes, scenario->class_terms);
    return hand_over_weights(simulation) || fail(failure, "out of memory");
}

static void note_class(struct simulation *simulation, const struct record *play, bool is_hit,
                       bool counts)
{
    struct serving *serving = &simulation->serving;
    unsigned class = simulation->workload->class_of[play->title];
    cache_set_class(simulation->cache, simulation->titles[play->title], class);
    serving->counted[class].plays += counts;
    serving->counted[class].hits += counts && is_hit;
    if (balancer_note(&serving->balancer, class, is_hit, play->time))
        simulation->out_of_memory |= !hand_over_weights(simulation);
}

void serving_note_play(struct simulation *simulation, const struct record *play, bool counts)
{
    const struct scenario *scenario = simulation->scenario;
    bool is_hit = cache_has_plan(simulation->titles[play->title]);
    if (scenario->classes)
        note_class(simulation, play, is_hit, counts);
}

static void conclude_classes(const struct serving *serving, struct outcome *outcome)
{
    const struct balancer *balancer = &serving->balancer;
    double rates[CLASSES_MAX] = {0};
    for (size_t i = 0; i < balancer->count; i++)
        rates[i] = class_hit_rate(serving->counted[i]);
    struct class_shares found = balancer_shares(balancer, rates);
    outcome->class_deviation = found.deviation;
    for (size_t i = 0; i < balancer->count; i++)
        outcome->classes[i] = (struct class_outcome){serving->counted[i].plays, fmax(rates[i], 0),
                                                     found.shares[i], balancer->weights[i]};
}

void serving_conclude(const struct simulation *simulation, struct outcome *outcome)
{
    conclude_classes(&simulation->serving, outcome);
}
