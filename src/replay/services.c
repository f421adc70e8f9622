#include "replay/simulation.h"

#include <math.h>
#include <stdlib.h>

static bool hand_over_weights(struct simulation *simulation)
{
    const struct balancer *balancer = &simulation->services.balancer;
    return balancer->terms.control == CONTROL_NONE ||
           cache_weigh_classes(simulation->cache, balancer->weights, balancer->count);
}

bool services_open(struct simulation *simulation, struct failure *failure)
{
    const struct scenario *scenario = simulation->scenario;
    struct services *services = &simulation->services;
    struct sizer_terms size_terms = scenario->size_terms;
    size_terms.most = scenario->cache_size;
    if (scenario->consistency == CONSISTENCY_VALIDATE &&
        !(services->is_stale = calloc(simulation->workload->count, sizeof *services->is_stale)))
        return fail(failure, "out of memory");
    if (size_terms.target > 0 && !(services->sizer = sizer_create(size_terms)))
        return fail(failure, "out of memory");
    if (scenario->classes)
        balancer_start(&services->balancer, scenario->classes, scenario->class_terms);
    return hand_over_weights(simulation) || fail(failure, "out of memory");
}

static void note_class(struct simulation *simulation, const struct record *play, bool is_hit,
                       bool counts)
{
    struct services *services = &simulation->services;
    unsigned class = simulation->workload->class_of[play->title];
    cache_set_class(simulation->cache, simulation->titles[play->title], class);
    services->counted[class].plays += counts;
    services->counted[class].hits += counts && is_hit;
    if (balancer_note(&services->balancer, class, is_hit, play->time))
        simulation->out_of_memory |= !hand_over_weights(simulation);
}

static void note_size(struct simulation *simulation, const struct record *play, bool is_hit,
                      bool counts)
{
    struct services *services = &simulation->services;
    struct cache_title *title = simulation->titles[play->title];
    uint64_t requests = simulation->workload->spool.requests;
    uint64_t counted = requests - (uint64_t)(simulation->scenario->warmup * (double)requests);
    cache_pin(simulation->cache, title); /* as in the server, where it is being read by now */
    sizer_note(services->sizer, simulation->cache, play->title, is_hit, play->time);
    cache_unpin(simulation->cache, title, play->time);
    if (!counts)
        return;
    struct class_count *tenth = &services->tenths[services->plays++ * 10 / counted];
    tenth->plays++;
    tenth->hits += is_hit;
    services->size_sum += (double)cache_capacity(simulation->cache);
    services->plays_out_of_reach += services->sizer->reading.state == SIZER_OUT_OF_REACH;
}

bool services_note_update(struct simulation *simulation, const struct record *update, bool counts)
{
    struct services *services = &simulation->services;
    if (services->is_stale)
        services->is_stale[update->title] = true;
    services->messages += counts && simulation->scenario->consistency == CONSISTENCY_PUSH;
    return !services->is_stale;
}

/* A request is one message, and so is the reply that nothing has changed. */
static void note_consistency(struct simulation *simulation, const struct record *play, bool counts)
{
    struct services *services = &simulation->services;
    struct cache_title *title = simulation->titles[play->title];
    bool is_held = cache_held(title)->count > 0;
    bool is_stale = services->is_stale && services->is_stale[play->title];
    if (is_stale)
        services->is_stale[play->title] = false;
    if (is_held && is_stale) {
        cache_hint_update(simulation->cache, title, play->time);
        cache_forget_all(simulation->cache, title);
    }
    if (!counts)
        return;
    services->misses += !is_held;
    services->invalid_hits += is_held && is_stale;
    services->valid_hits += is_held && !is_stale;
    services->messages += !is_held || is_stale ? 1 : services->is_stale ? 2 : 0;
}

void services_note_play(struct simulation *simulation, const struct record *play, bool counts)
{
    const struct scenario *scenario = simulation->scenario;
    if (scenario->consistency != CONSISTENCY_TTL)
        note_consistency(simulation, play, counts);
    bool is_hit = cache_holds_plan(simulation->titles[play->title]);
    if (scenario->classes)
        note_class(simulation, play, is_hit, counts);
    if (simulation->services.sizer)
        note_size(simulation, play, is_hit, counts);
}

static void conclude_classes(const struct services *services, struct outcome *outcome)
{
    const struct balancer *balancer = &services->balancer;
    double rates[CLASSES_MAX] = {0};
    for (size_t i = 0; i < balancer->count; i++)
        rates[i] = class_hit_rate(services->counted[i]);
    struct class_shares found = balancer_shares(balancer, rates);
    outcome->class_deviation = found.deviation;
    for (size_t i = 0; i < balancer->count; i++)
        outcome->classes[i] = (struct class_outcome){services->counted[i].plays, fmax(rates[i], 0),
                                                     found.shares[i], balancer->weights[i]};
}

static void conclude_size(const struct services *services, struct outcome *outcome)
{
    double plays = fmax((double)services->plays, 1);
    outcome->mean_size = (uint64_t)fmin(round(services->size_sum / plays), 0x1p62);
    outcome->out_of_reach_share = (double)services->plays_out_of_reach / plays;
    for (size_t i = 0; i < COUNT_OF(services->tenths); i++)
        outcome->tenths[i] = fmax(class_hit_rate(services->tenths[i]), 0);
}

static void conclude_consistency(const struct services *services, uint64_t message_size,
                                 struct outcome *outcome)
{
    outcome->valid_hits = services->valid_hits;
    outcome->invalid_hits = services->invalid_hits;
    outcome->misses = services->misses;
    outcome->message_bytes =
        (uint64_t)fmin((double)services->messages * (double)message_size, 0x1p62);
    outcome->link_bytes = outcome->message_bytes + outcome->origin_bytes;
}

void services_conclude(const struct simulation *simulation, struct outcome *outcome)
{
    conclude_classes(&simulation->services, outcome);
    conclude_size(&simulation->services, outcome);
    conclude_consistency(&simulation->services, simulation->scenario->message_size, outcome);
}

void services_close(struct simulation *simulation)
{
    sizer_destroy(simulation->services.sizer);
    free(simulation->services.is_stale);
}
