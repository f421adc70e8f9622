#include "replay/simulation.h"

#include <math.h>
#include <stdlib.h>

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
    struct sizer_terms size_terms = scenario->size_terms;
    size_terms.most = scenario->cache_size;
    serving->is_on =
        scenario->classes || size_terms.target > 0 || scenario->consistency != CONSISTENCY_TTL;
    if (scenario->consistency == CONSISTENCY_VALIDATE &&
        !(serving->is_stale = calloc(simulation->workload->count, sizeof *serving->is_stale)))
        return fail(failure, "out of memory");
    if (size_terms.target > 0 && !(serving->sizer = sizer_create(size_terms)))
        return fail(failure, "out of memory");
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

static void note_size(struct simulation *simulation, const struct record *play, bool is_hit,
                      bool counts)
{
    struct serving *serving = &simulation->serving;
    struct cache_title *title = simulation->titles[play->title];
    uint64_t requests = simulation->workload->spool.requests;
    uint64_t counted = requests - (uint64_t)(simulation->scenario->warmup * (double)requests);
    cache_pin(simulation->cache, title); /* as in the server, where it is being read by now */
    sizer_note(serving->sizer, simulation->cache, play->title, is_hit, play->time);
    cache_unpin(simulation->cache, title, play->time);
    if (!counts)
        return;
    struct class_count *tenth = &serving->tenths[serving->plays++ * 10 / counted];
    tenth->plays++;
    tenth->hits += is_hit;
    serving->size_sum += (double)cache_capacity(simulation->cache);
    serving->plays_out_of_reach += serving->sizer->reading.state == SIZER_OUT_OF_REACH;
}

bool serving_note_update(struct simulation *simulation, const struct record *update, bool counts)
{
    struct serving *serving = &simulation->serving;
    if (serving->is_stale)
        serving->is_stale[update->title] = true;
    serving->messages += counts && simulation->scenario->consistency == CONSISTENCY_PUSH;
    return !serving->is_stale;
}

/* A request is one message, and so is the reply that nothing has changed. */
static void note_consistency(struct simulation *simulation, const struct record *play, bool counts)
{
    struct serving *serving = &simulation->serving;
    struct cache_title *title = simulation->titles[play->title];
    bool is_held = cache_held(title)->count > 0;
    bool is_stale = serving->is_stale && serving->is_stale[play->title];
    if (is_stale)
        serving->is_stale[play->title] = false;
    if (is_held && is_stale) {
        cache_hint_update(simulation->cache, title, play->time);
        cache_forget_all(simulation->cache, title);
    }
    if (!counts)
        return;
    serving->misses += !is_held;
    serving->invalid_hits += is_held && is_stale;
    serving->valid_hits += is_held && !is_stale;
    serving->messages += !is_held || is_stale ? 1 : serving->is_stale ? 2 : 0;
}

void serving_note_play(struct simulation *simulation, const struct record *play, bool counts)
{
    const struct scenario *scenario = simulation->scenario;
    if (scenario->consistency != CONSISTENCY_TTL)
        note_consistency(simulation, play, counts);
    bool is_hit = cache_holds_plan(simulation->titles[play->title]);
    if (scenario->classes)
        note_class(simulation, play, is_hit, counts);
    if (simulation->serving.sizer)
        note_size(simulation, play, is_hit, counts);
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

static void conclude_size(const struct serving *serving, struct outcome *outcome)
{
    double plays = fmax((double)serving->plays, 1);
    outcome->mean_size = (uint64_t)fmin(round(serving->size_sum / plays), 0x1p62);
    outcome->out_of_reach_share = (double)serving->plays_out_of_reach / plays;
    for (size_t i = 0; i < COUNT_OF(serving->tenths); i++)
        outcome->tenths[i] = fmax(class_hit_rate(serving->tenths[i]), 0);
}

static void conclude_consistency(const struct serving *serving, uint64_t message_size,
                                 struct outcome *outcome)
{
    outcome->valid_hits = serving->valid_hits;
    outcome->invalid_hits = serving->invalid_hits;
    outcome->misses = serving->misses;
    outcome->message_bytes =
        (uint64_t)fmin((double)serving->messages * (double)message_size, 0x1p62);
    outcome->link_bytes = outcome->message_bytes + outcome->origin_bytes;
}

void serving_conclude(const struct simulation *simulation, struct outcome *outcome)
{
    conclude_classes(&simulation->serving, outcome);
    conclude_size(&simulation->serving, outcome);
    conclude_consistency(&simulation->serving, simulation->scenario->message_size, outcome);
}

void serving_close(struct simulation *simulation)
{
    sizer_destroy(simulation->serving.sizer);
    free(simulation->serving.is_stale);
}
