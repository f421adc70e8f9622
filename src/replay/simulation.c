#include "replay/simulation.h"

#include "base/huge.h"
#include "store/segment.h"

#include <math.h>
#include <stdlib.h>

/* Traces begin at any time, even before zero; the engine's clock is like the server's. */
#define EPOCH 1e6

enum { PREFETCH_STEP = 4 };

static bool open_engine(struct simulation *simulation, struct failure *failure)
{
    const struct scenario *scenario = simulation->scenario;
    const struct workload *workload = simulation->workload;
    simulation->cache =
        cache_create(&(struct cache_config){.capacity = scenario->cache_size,
                                            .window = workload->cuts ? WINDOW_SIZE : 0,
                                            .policy = scenario->policy,
                                            .policy_options = scenario->policy_options,
                                            .keep_spare = scenario->keep_spare,
                                            .seed = scenario->seed,
                                            .expected_titles = workload->count},
                     failure);
    if (!simulation->cache)
        return false;
    if (cache_needs_future(simulation->cache) && !workload->needs_future)
        return fail(failure, "policy %s must know the future", scenario->policy);
    if (workload->cuts && !scenario->terms.cutoff)
        return fail(failure, "titles cannot be played without a cutoff");
    simulation->titles = huge_calloc(workload->count, sizeof(struct cache_title *));
    if (workload->cuts)
        simulation->showings = calloc(workload->count, sizeof *simulation->showings);
    return (simulation->titles && (simulation->showings || !workload->cuts)) ||
           fail(failure, "out of memory");
}

static void close_engine(struct simulation *simulation)
{
    for (size_t i = 0; simulation->titles && i < simulation->workload->count; i++) {
        cache_remove(simulation->cache, simulation->titles[i]);
        if (simulation->showings)
            plan_free(simulation->showings[i].plan);
    }
    free(simulation->titles);
    free(simulation->showings);
    cache_destroy(simulation->cache);
}

/* The engine hears of a title at its first request, as it does in the server. */
static bool introduce(struct simulation *simulation, uint32_t index, double now)
{
    const struct workload *workload = simulation->workload;
    uint64_t size = workload->sizes[index];
    struct cache_title *title = cache_add(simulation->cache, index + 1, size, NULL);
    simulation->titles[index] = title;
    if (!title || !simulation->showings)
        return title;
    struct showing *showing = &simulation->showings[index];
    list_init(&showing->viewers);
    showing->plan = cut_plan(&workload->cuts[index], size, &simulation->scenario->terms);
    cache_set_plan(simulation->cache, title, showing->plan, now);
    return showing->plan;
}

static void request_object(struct simulation *simulation, const struct record *request, bool counts)
{
    struct cache_title *title = simulation->titles[request->title];
    uint64_t size = cache_title_size(title);
    uint64_t held = cache_request(simulation->cache, title, request->time);
    if (!counts)
        return;
    struct tally *tally = &simulation->tally;
    tally->requests++;
    tally->hits += held == size;
    tally->bytes += (double)size;
    tally->cached_bytes += (double)held;
    tally->origin_bytes += (double)(size - held);
    tally->staged_requests++;
    tally->staged_hits += (double)held / (double)size;
    tally->last_time = request->time;
}

static void take_record(struct simulation *simulation, const struct record *record, bool counts)
{
    if (simulation->showings)
        audience_advance(simulation, record->time);
    if (!simulation->titles[record->title] && !introduce(simulation, record->title, record->time)) {
        simulation->out_of_memory = true;
        return;
    }
    struct cache_title *title = simulation->titles[record->title];
    if (simulation->workload->needs_future)
        cache_hint_next_use(simulation->cache, title,
                            record->next == SPOOL_NEVER ? CACHE_NEVER : record->next);
    if (record->is_update) {
        if (!services_note_update(simulation, record, counts))
            return;
        cache_hint_update(simulation->cache, title, record->time);
        cache_forget_all(simulation->cache, title);
    } else {
        if (scenario_has_services(simulation->scenario))
            services_note_play(simulation, record, counts);
        (simulation->showings ? audience_admit : request_object)(simulation, record, counts);
    }
}

/* With millions of objects, most of a request's time would go in waiting for memory. */
static void prefetch(const struct simulation *simulation, const struct record *record)
{
    __builtin_prefetch(&simulation->titles[record[3 * PREFETCH_STEP].title]);
    const struct cache_title *later = simulation->titles[record[2 * PREFETCH_STEP].title];
    const struct cache_title *soon = simulation->titles[record[PREFETCH_STEP].title];
    if (later)
        cache_prefetch(later);
    if (soon)
        cache_prefetch_around(soon);
}

static bool take_requests(struct simulation *simulation, simulation_pulse *pulse, void *context,
                          struct failure *failure)
{
    const struct workload *workload = simulation->workload;
    uint64_t seen = 0,
             warmup = (uint64_t)(simulation->scenario->warmup * (double)workload->spool.requests);
    size_t pulse_mask = workload->cuts ? 63 : SPOOL_BATCH - 1;
    struct record batch[SPOOL_BATCH];
    double zero = 0;
    for (uint64_t first = 0; first < workload->spool.count; first += SPOOL_BATCH) {
        size_t count = spool_read(&workload->spool, first, batch, failure);
        if (!count)
            return false;
        zero = first ? zero : batch[0].time;
        for (size_t i = 0; i < count; i++) {
            if (i + 3 * PREFETCH_STEP < count)
                prefetch(simulation, &batch[i]);
            batch[i].time = batch[i].time - zero + EPOCH;
            if (seen == warmup)
                simulation->tally.first_time = batch[i].time;
            take_record(simulation, &batch[i], seen >= warmup);
            seen += !batch[i].is_update;
            if (simulation->out_of_memory)
                return fail(failure, "out of memory");
            if ((i & pulse_mask) == pulse_mask && !pulse(context, pulse_mask + 1))
                return fail(failure, "the replay was stopped");
        }
    }
    audience_advance(simulation, INFINITY);
    return !simulation->out_of_memory || fail(failure, "out of memory");
}

static double ratio(double part, double whole)
{
    return whole > 0 ? part / whole : 0;
}

static struct outcome conclude(const struct tally *tally, const struct scenario *scenario)
{
    double requests = (double)tally->requests;
    double offered = scenario->link
                         ? (double)scenario->link * (tally->last_time - tally->first_time)
                         : (double)scenario->terms.cutoff * tally->stream_time;
    return (struct outcome){
        .requests = tally->requests,
        .hits = tally->hits,
        .stalled = tally->stalled,
        .abandoned = tally->abandoned,
        .bytes = (uint64_t)fmin(tally->bytes, 0x1p62),
        .origin_bytes = (uint64_t)fmin(round(tally->origin_bytes), 0x1p62),
        .hit_ratio = ratio((double)tally->hits, requests),
        .byte_hit_ratio = ratio(tally->cached_bytes, tally->bytes),
        .staged_hit_ratio = ratio(tally->staged_hits, (double)tally->staged_requests),
        .link_utilisation = ratio(8 * tally->origin_bytes, offered),
        .stalled_share = ratio((double)tally->stalled, requests),
        .stall_time = tally->stall_time,
        .stall_time_per_play = ratio(tally->stall_time, requests),
        .start_delay = ratio(tally->start_delay, requests),
    };
}

bool simulation_run(const struct workload *workload, struct run *run, simulation_pulse *pulse,
                    void *context, struct failure *failure)
{
    struct simulation simulation = {workload, .scenario = &run->scenario};
    audience_open(&simulation);
    bool done = open_engine(&simulation, failure) && services_open(&simulation, failure) &&
                take_requests(&simulation, pulse, context, failure);
    audience_close(&simulation);
    close_engine(&simulation);
    run->outcome = conclude(&simulation.tally, &run->scenario);
    services_conclude(&simulation, &run->outcome);
    services_close(&simulation);
    return done;
}
