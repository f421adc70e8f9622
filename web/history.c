#include "web/history.h"

#include "base/clock.h"
#include "web/worker.h"

#include <math.h>
#include <stdlib.h>

enum { SAMPLES_MAX = 600 };

struct sample {
    double time;
    uint64_t origin_rate, from_cache_rate, from_origin_rate, streams, late_deliveries;
};

struct history {
    struct hub *hub;
    struct worker worker;
    struct counters counters; /* as they stood at `counted_at` */
    double counted_at;

    pthread_mutex_t mutex;
    struct sample samples[SAMPLES_MAX];
    size_t taken;
};

static uint64_t rate(uint64_t bytes_now, uint64_t bytes_before, double seconds)
{
    return (uint64_t)((double)(bytes_now - bytes_before) * 8 / seconds);
}

static void take_sample(void *context)
{
    struct history *history = context;
    struct status_report status;
    control_status(history->hub, &status);
    const struct counters *now = &status.counters, *before = &history->counters;
    double seconds = fmax(clock_now() - history->counted_at, history->worker.period);
    struct sample sample = {
        .time = floor(clock_wall() * 1000) / 1000,
        .origin_rate = rate(now->origin_bytes, before->origin_bytes, seconds),
        .from_cache_rate = rate(now->bytes_from_cache, before->bytes_from_cache, seconds),
        .from_origin_rate = rate(now->bytes_from_origin, before->bytes_from_origin, seconds),
        .streams = status.streams,
        .late_deliveries = now->late_deliveries - before->late_deliveries,
    };
    history->counters = *now;
    history->counted_at = clock_now();

    pthread_mutex_lock(&history->mutex);
    history->samples[history->taken++ % SAMPLES_MAX] = sample;
    pthread_mutex_unlock(&history->mutex);
}

struct history *history_start(struct hub *hub, struct failure *failure)
{
    struct history *history = calloc(1, sizeof *history);
    if (!history) {
        failure_set(failure, "out of memory");
        return NULL;
    }
    history->hub = hub;
    history->worker = (struct worker){.chore = take_sample, .context = history, .period = 1};
    pthread_mutex_init(&history->mutex, NULL);
    if (worker_start(&history->worker, failure))
        return history;
    free(history);
    return NULL;
}

void history_stop(struct history *history)
{
    if (history)
        worker_stop(&history->worker);
    free(history);
}

json_t *history_report(struct history *history, double since)
{
    json_t *samples = json_array();
    pthread_mutex_lock(&history->mutex);
    for (size_t i = history->taken - min_u64(history->taken, SAMPLES_MAX); i < history->taken;
         i++) {
        const struct sample *sample = &history->samples[i % SAMPLES_MAX];
        if (sample->time <= since)
            continue;
        // clang-format off
        json_array_append_new(samples, json_pack("{so so so so so so}",
            "time", json_measure(sample->time),
            "origin_rate", json_count(sample->origin_rate),
            "from_cache_rate", json_count(sample->from_cache_rate),
            "from_origin_rate", json_count(sample->from_origin_rate),
            "streams", json_count(sample->streams),
            "late_deliveries", json_count(sample->late_deliveries)));
        // clang-format on
    }
    pthread_mutex_unlock(&history->mutex);
    return samples;
}
