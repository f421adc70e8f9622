#include "web/adviser.h"

#include "base/log.h"
#include "replay/replay.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { PLAYS_LEAST = 10, FRAMES_KEPT_MAX = 2000000, TITLE_UNKNOWN = -1 };
#define FRAME_SECONDS 0.25 /* frames are joined into such runs, to save time and memory */
#define PLAY_SECONDS_LEAST 2
#define WARMUP 0.2
#define CLEARLY_LESS 0.8

struct adviser {
    struct hub *hub;
    struct tuning *tuning;
    struct plays *plays;
    /* The latest advice, and what it rests on. */
    json_t *advice;
    uint64_t revision;
    struct settings settings;
};

/* The plays on their way into a workload. */
struct gathering {
    struct workload *workload;
    json_t *numbers; /* of the titles, by target */
    struct frame_table *tables;
    size_t titles, frames, plays, left_out;
    double first, last;
    struct plan_terms terms; /* with the link's costs as the server last measured them */
};

static void coarsen(struct frame_table *table)
{
    struct frame *run = table->frames;
    for (const struct frame *frame = run + 1; frame < table->frames + table->count; frame++) {
        if (!frame->key && frame->time < run->time + FRAME_SECONDS &&
            frame->offset == run->offset + run->size && frame->size <= UINT32_MAX - run->size)
            run->size += frame->size;
        else
            *++run = *frame;
    }
    table->count = (size_t)(run - table->frames) + 1;
    struct frame *shrunk = reallocarray(table->frames, table->count, sizeof *shrunk);
    if (shrunk) {
        table->frames = shrunk;
        table->capacity = table->count;
    }
}

static void copy_costs(void *context, const struct title_report *title)
{
    struct plan_terms *terms = context;
    if (title->plan) {
        terms->latency = title->plan->terms.latency;
        terms->overhead = title->plan->terms.overhead;
    }
}

static json_int_t number_of(struct gathering *gathering, struct hub *hub, const char *target)
{
    const json_t *known = json_object_get(gathering->numbers, target);
    if (known)
        return json_integer_value(known);
    json_int_t number = TITLE_UNKNOWN;
    struct frame_table table = {0};
    if (control_frames(hub, target, &table) && table.count) {
        if (gathering->terms.staging != STAGING_CC) /* which looks at each frame by itself */
            coarsen(&table);
        if (gathering->titles == 0)
            control_each_title(hub, target, copy_costs, &gathering->terms);
        number = (json_int_t)gathering->titles++;
        gathering->tables[number] = table;
        gathering->frames += table.count;
    } else {
        frames_free(&table);
    }
    json_object_set_new_nocheck(gathering->numbers, target, json_integer(number));
    return number;
}

/* When the first frame at or after `offset` is shown. */
static double time_at(const struct frame_table *table, uint64_t offset)
{
    size_t low = 0, high = table->count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (table->frames[middle].offset < offset)
            low = middle + 1;
        else
            high = middle;
    }
    return low < table->count ? table->frames[low].time : frames_duration(table);
}

static bool add_play(struct gathering *gathering, struct hub *hub, const struct recent_play *play,
                     struct failure *failure)
{
    json_int_t number = number_of(gathering, hub, play->target);
    gathering->left_out += number == TITLE_UNKNOWN;
    if (number == TITLE_UNKNOWN)
        return true;
    const struct frame_table *table = &gathering->tables[number];
    double start = time_at(table, play->sent.start);
    double seconds = time_at(table, play->sent.end) - start;
    if (seconds <= fmin(PLAY_SECONDS_LEAST, frames_duration(table) / 2))
        return true; /* a player that looked at the header */
    gathering->plays++;
    gathering->first = fmin(gathering->first, play->began);
    gathering->last = fmax(gathering->last, play->began);
    /* A little late, so that rounding cannot fall back on the key frame before. */
    struct request request = {play->began, (uint32_t)number, (float)(start + 0.01), (float)seconds,
                              .is_update = false};
    return workload_add_request(gathering->workload, request, failure);
}

static bool gather(struct gathering *gathering, const struct adviser *adviser,
                   const atomic_bool *stopping, struct failure *failure)
{
    struct recent_play *plays = calloc(PLAYS_MAX, sizeof *plays);
    gathering->tables = calloc(PLAYS_MAX, sizeof *gathering->tables);
    gathering->numbers = json_object();
    gathering->workload = workload_create();
    bool going = (plays && gathering->tables && gathering->numbers && gathering->workload) ||
                 fail(failure, "out of memory");
    size_t count = going ? plays_copy(adviser->plays, plays) : 0;
    for (size_t i = 0; i < count; i++) {
        if (going && !*stopping && gathering->frames < FRAMES_KEPT_MAX)
            going = add_play(gathering, adviser->hub, &plays[i], failure);
        free(plays[i].target);
    }
    for (size_t i = 0; i < gathering->titles; i++) {
        if (going)
            going = workload_add_title(gathering->workload, &gathering->tables[i], failure);
        else
            frames_free(&gathering->tables[i]);
    }
    json_decref(gathering->numbers);
    free(gathering->tables);
    free(plays);
    return going;
}

static json_t *describe_run(const struct run *run)
{
    // clang-format off
    return json_pack("{so ss ss so so so}",
        "cutoff", json_count(run->scenario.terms.cutoff),
        "staging", staging_names[run->scenario.terms.staging],
        "policy", run->scenario.policy,
        "stalled_share", json_measure(run->outcome.stalled_share),
        "stall_s", json_measure(run->outcome.stall_time),
        "origin_bytes", json_count(run->outcome.origin_bytes));
    // clang-format on
}

static bool is_clearly_better(const struct outcome *other, const struct outcome *now)
{
    return other->stalled <= now->stalled && other->stall_time <= now->stall_time &&
           ((double)other->stalled < CLEARLY_LESS * (double)now->stalled ||
            other->stall_time + 1 < CLEARLY_LESS * now->stall_time);
}

static bool is_wanted(void *stopping, double done)
{
    (void)done;
    return !*(const atomic_bool *)stopping;
}

static bool compare(const struct gathering *gathering, const struct settings *settings,
                    const atomic_bool *stopping, json_t *report, struct failure *failure)
{
    struct run now = {.scenario = {
                          .policy = settings->policy,
                          .policy_options = settings->policy_options,
                          .cache_size = settings->cache_size,
                          .keep_spare = settings->keep_spare,
                          .terms = gathering->terms,
                          .link = settings->link,
                          .warmup = WARMUP,
                      }};
    const struct effort effort = {.threads = 1, .progress = is_wanted, .context = (void *)stopping};
    struct advice advice;
    if (!workload_finish(gathering->workload, failure) ||
        !replay_sweep(gathering->workload, &now, 1, &effort, failure) ||
        !replay_advise(gathering->workload, &now.scenario, &effort, &advice, failure))
        return false;
    json_object_set_new(report, "current", describe_run(&now));
    if (is_clearly_better(&advice.best.outcome, &now.outcome))
        json_object_set_new(report, "advised", describe_run(&advice.best));
    return true;
}

static json_t *make_advice(const struct adviser *adviser, const atomic_bool *stopping)
{
    const struct settings *settings = &adviser->settings;
    struct gathering gathering = {
        .first = INFINITY,
        .terms = {settings->staging, settings->layout, settings->cutoff, settings->start_delay,
                  .read_ahead = settings->read_ahead},
    };
    struct failure failure;
    bool made = gather(&gathering, adviser, stopping, &failure);
    // clang-format off
    json_t *report = json_pack("{so so so so so sn sn}",
        "plays", json_count(gathering.plays),
        "plays_left_out", json_count(gathering.left_out),
        "titles", json_count(gathering.titles),
        "span_s", json_measure(gathering.last - gathering.first),
        "link", json_count(settings->link),
        "current", "advised");
    // clang-format on
    if (made && gathering.plays >= PLAYS_LEAST)
        made = compare(&gathering, settings, stopping, report, &failure);
    if (!made && !*stopping)
        log_warning("no advice: %s", failure.text);
    if (gathering.workload)
        workload_free(gathering.workload);
    return report;
}

static bool settings_equal(const struct settings *a, const struct settings *b)
{
    for (struct setting_key key = {0}; setting_key_next(&key, a);) {
        const void *in_b = setting_key_value(&key, b);
        if (!in_b || !setting_equal(key.setting, setting_key_value(&key, a), in_b))
            return false;
    }
    return true;
}

json_t *adviser_advise(void *context, const atomic_bool *stopping)
{
    struct adviser *adviser = context;
    uint64_t revision = plays_revision(adviser->plays);
    const struct settings *settings = tuning_lock(adviser->tuning);
    bool stands = adviser->advice && revision == adviser->revision &&
                  settings_equal(settings, &adviser->settings) &&
                  json_count_at(adviser->advice, "plays_left_out") == 0; /* until indexed */
    adviser->settings = *settings;
    tuning_unlock(adviser->tuning);
    if (!stands) {
        json_decref(adviser->advice);
        adviser->advice = make_advice(adviser, stopping);
        adviser->revision = revision;
    }
    return json_deep_copy(adviser->advice);
}

struct adviser *adviser_create(struct hub *hub, struct tuning *tuning, struct plays *plays)
{
    struct adviser *adviser = calloc(1, sizeof *adviser);
    if (adviser) {
        adviser->hub = hub;
        adviser->tuning = tuning;
        adviser->plays = plays;
    }
    return adviser;
}

void adviser_destroy(struct adviser *adviser)
{
    if (adviser)
        json_decref(adviser->advice);
    free(adviser);
}
