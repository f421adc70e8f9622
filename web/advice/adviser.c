#include "web/advice/adviser.h"

#include "base/log.h"
#include "replay/replay.h"
#include "web/advice/outlines.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { PLAYS_LEAST = 10, FRAMES_KEPT_MAX = 2000000, TITLE_UNKNOWN = -1 };
#define PLAY_SECONDS_LEAST 2
#define LAP_REST 4 /* times the longest title: for the first lap's plays to end, stalls and all */
#define CLEARLY_LESS 0.8

struct adviser {
    struct hub *hub;
    struct live_settings *live;
    struct recent_plays *plays;
    struct outlines *outlines;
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
    struct request *requests;
    size_t titles, frames, plays, left_out;
    double first, last, longest;
    struct plan_terms terms; /* with the link's costs as the server last measured them */
};

static void copy_costs(void *context, const struct title_report *title)
{
    struct plan_terms *terms = context;
    if (title->plan) {
        terms->latency = title->plan->terms.latency;
        terms->overhead = title->plan->terms.overhead;
    }
}

static json_int_t number_of(struct gathering *gathering, const struct adviser *adviser,
                            const char *target)
{
    const json_t *known = json_object_get(gathering->numbers, target);
    if (known)
        return json_integer_value(known);
    json_int_t number = TITLE_UNKNOWN;
    struct frame_table *table = &gathering->tables[gathering->titles];
    if (outlines_read(adviser->outlines, target, table)) {
        if (gathering->terms.overhead == 0)
            control_each_title(adviser->hub, target, copy_costs, &gathering->terms);
        number = (json_int_t)gathering->titles++;
        gathering->frames += table->count;
        gathering->longest = fmax(gathering->longest, frames_duration(table));
    } else {
        frames_free(table);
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

static void add_play(struct gathering *gathering, const struct adviser *adviser,
                     const struct recent_play *play)
{
    json_int_t number = number_of(gathering, adviser, play->target);
    gathering->left_out += number == TITLE_UNKNOWN;
    if (number == TITLE_UNKNOWN)
        return;
    const struct frame_table *table = &gathering->tables[number];
    double start = time_at(table, play->sent.start);
    double seconds = time_at(table, play->sent.end) - start;
    if (seconds <= fmin(PLAY_SECONDS_LEAST, frames_duration(table) / 2))
        return; /* a player that looked at the header */
    gathering->first = fmin(gathering->first, play->began);
    gathering->last = fmax(gathering->last, play->began);
    /* A little late, so that rounding cannot fall back on the key frame before. */
    gathering->requests[gathering->plays++] = (struct request){
        play->began, (uint32_t)number, (float)(start + 0.01), .seconds = (float)seconds};
}

/* Takes over the tables, whatever the outcome. */
static bool fill_workload(struct gathering *gathering, struct failure *failure)
{
    bool going = true;
    for (size_t i = 0; i < gathering->titles; i++) {
        if (going)
            going = workload_add_title(gathering->workload, &gathering->tables[i], failure);
        else
            frames_free(&gathering->tables[i]);
    }
    double lap = gathering->last - gathering->first + LAP_REST * gathering->longest;
    for (size_t i = 0; going && i < gathering->plays; i++) {
        struct request again = gathering->requests[i];
        again.time += lap;
        going = workload_add_request(gathering->workload, gathering->requests[i], failure) &&
                workload_add_request(gathering->workload, again, failure);
    }
    return going;
}

static bool gather(struct gathering *gathering, const struct adviser *adviser,
                   const atomic_bool *stopping, struct failure *failure)
{
    gathering->tables = calloc(RECENT_PLAYS_MAX, sizeof *gathering->tables);
    gathering->requests = calloc(RECENT_PLAYS_MAX, sizeof *gathering->requests);
    gathering->numbers = json_object();
    gathering->workload = workload_create();
    bool ready =
        gathering->tables && gathering->requests && gathering->numbers && gathering->workload;
    uint64_t count = ready ? recent_plays_count(adviser->plays) : 0;
    struct recent_play play;
    while (count > 0 && !*stopping && gathering->frames < FRAMES_KEPT_MAX &&
           recent_plays_copy(adviser->plays, --count, &play)) {
        add_play(gathering, adviser, &play);
        free(play.target);
    }
    bool gathered = ready ? fill_workload(gathering, failure) : fail(failure, "out of memory");
    json_decref(gathering->numbers);
    free(gathering->requests);
    free(gathering->tables);
    return gathered;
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
                          .warmup = 0.5,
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
    uint64_t revision = recent_plays_revision(adviser->plays);
    const struct settings *settings = live_settings_lock(adviser->live);
    bool stands = adviser->advice && revision == adviser->revision &&
                  settings_equal(settings, &adviser->settings) &&
                  json_count_at(adviser->advice, "plays_left_out") == 0; /* until indexed */
    adviser->settings = *settings;
    live_settings_unlock(adviser->live);
    if (!stands) {
        json_decref(adviser->advice);
        adviser->advice = make_advice(adviser, stopping);
        adviser->revision = revision;
    }
    return json_deep_copy(adviser->advice);
}

struct adviser *adviser_start(struct hub *hub, struct live_settings *live,
                              struct recent_plays *plays, struct failure *failure)
{
    struct adviser *adviser = calloc(1, sizeof *adviser);
    if (!adviser) {
        failure_set(failure, "out of memory");
        return NULL;
    }
    adviser->hub = hub;
    adviser->live = live;
    adviser->plays = plays;
    adviser->outlines = outlines_start(hub, live, plays, failure);
    if (adviser->outlines)
        return adviser;
    free(adviser);
    return NULL;
}

void adviser_stop(struct adviser *adviser)
{
    if (!adviser)
        return;
    outlines_stop(adviser->outlines);
    json_decref(adviser->advice);
    free(adviser);
}
