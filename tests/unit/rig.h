/* An engine with a few titles, named by letters, for tests of the engine and its policies. */
#pragma once

#include "unit.h"

#include "cache/cache.h"

#include <stdlib.h>
#include <string.h>

/* A video is a header and then ten units of a second each, with staged bytes at their fronts. */
enum { HEADER = 100, UNITS = 10, UNIT = 1000, FRONT = 200 };
enum { VIDEO = HEADER + UNITS * UNIT, STAGED = UNITS * FRONT, PLANNED = HEADER + STAGED };
enum { SPARE = VIDEO - PLANNED };
enum { LETTERS = 26 };

#define DAY 86400.0

struct rig {
    struct cache_config config;
    struct cache *cache;
    struct cache_title *titles[LETTERS];
    struct plan *plans[LETTERS];
    double now;
};

static inline struct rig rig_open(struct cache_config config)
{
    struct failure failure;
    struct rig rig = {.config = config, .cache = cache_create(&config, &failure)};
    if (!rig.cache)
        fail_msg("%s", failure.text);
    return rig;
}

#define RIG(name, ...) rig_open((struct cache_config){.policy = (name), __VA_ARGS__})

static inline void rig_close(struct rig *rig)
{
    for (size_t i = 0; i < LETTERS; i++) {
        cache_remove(rig->cache, rig->titles[i]);
        plan_free(rig->plans[i]);
    }
    assert_int_equal(cache_usage(rig->cache).footprint, 0);
    cache_destroy(rig->cache);
}

static inline void reconfigure(struct rig *rig)
{
    assert_true(cache_reconfigure(rig->cache, &rig->config, rig->now, NULL));
}

static inline void resize(struct rig *rig, uint64_t capacity)
{
    rig->config.capacity = capacity;
    reconfigure(rig);
}

static inline struct extent units(uint64_t first, uint64_t end)
{
    return (struct extent){HEADER + first * UNIT, HEADER + end * UNIT};
}

/* The link carries just what the plan leaves at the origin. */
static inline struct plan *plan_with_front(uint64_t front)
{
    struct plan *plan = malloc(sizeof *plan);
    *plan =
        (struct plan){.terms = {STAGING_OC_SEEK, .cutoff = 8 * (UNIT - front), .read_ahead = 60},
                      .units = calloc(UNITS, sizeof *plan->units),
                      .unit_count = UNITS,
                      .frame_count = UNITS,
                      .file_size = VIDEO,
                      .frames_end = VIDEO,
                      .duration = UNITS};
    extents_add(&plan->header, (struct extent){0, HEADER});
    for (size_t i = 0; i < UNITS; i++) {
        uint64_t start = units(i, i).start;
        plan->units[i] = (struct plan_unit){start, (double)i};
        extents_add(&plan->staged, (struct extent){start, start + front});
    }
    return plan;
}

/* These two add the title at its first mention. */
static inline struct cache_title *object(struct rig *rig, char name, uint64_t size)
{
    struct cache_title **title = &rig->titles[name - 'A'];
    return *title ? *title : (*title = cache_add(rig->cache, (uint64_t)name, size, NULL));
}

static inline void replan(struct rig *rig, char name, struct plan *plan)
{
    cache_set_plan(rig->cache, object(rig, name, plan->file_size), plan, rig->now);
    plan_free(rig->plans[name - 'A']);
    rig->plans[name - 'A'] = plan;
}

static inline struct cache_title *video(struct rig *rig, char name)
{
    if (!rig->titles[name - 'A'])
        replan(rig, name, plan_with_front(FRONT));
    return rig->titles[name - 'A'];
}

/* Plays a range as the server would, and returns how many bytes came from the origin. */
static inline uint64_t watch(struct rig *rig, char name, struct extent range)
{
    struct cache_title *title = video(rig, name);
    cache_pin(rig->cache, title);
    struct cache_play *play = cache_play_begin(rig->cache, title, rig->now);
    uint64_t held = cache_play_range(rig->cache, play, range, rig->now);
    cache_offer_range(rig->cache, title, range, rig->now);
    cache_play_end(rig->cache, play, rig->now);
    cache_unpin(rig->cache, title, rig->now);
    return extent_length(range) - held;
}

/* Plays each to its end, a second apart, and returns what the last cost the origin. */
static inline uint64_t play(struct rig *rig, const char *names)
{
    uint64_t fetched = 0;
    for (; *names; names++, rig->now++) {
        const struct plan *plan = rig->plans[*names - 'A'];
        fetched = watch(rig, *names, (struct extent){0, plan ? plan->file_size : VIDEO});
    }
    return fetched;
}

/* Asks for objects a second apart, and returns the number of hits. New ones are of size 1. */
static inline unsigned ask(struct rig *rig, const char *names)
{
    unsigned hits = 0;
    for (; *names; names++, rig->now++)
        hits += cache_request(rig->cache, object(rig, *names, 1), rig->now) > 0;
    return hits;
}

static inline unsigned ask_at(struct rig *rig, const char *names, double now)
{
    rig->now = now;
    return ask(rig, names);
}

static inline const char *holders(const struct rig *rig)
{
    static char names[LETTERS + 1];
    size_t count = 0;
    for (size_t i = 0; i < LETTERS; i++) {
        if (rig->titles[i] && cache_held(rig->titles[i])->count)
            names[count++] = (char)('A' + i);
    }
    names[count] = '\0';
    return names;
}

/* For each unit of a video: # if it is all held, + if just its staged bytes, . if none of it. */
static inline const char *picture(struct rig *rig, char name)
{
    static char marks[UNITS + 1];
    for (size_t i = 0; i < UNITS; i++) {
        uint64_t held = extents_bytes_within(cache_held(video(rig, name)), units(i, i + 1));
        marks[i] = held == UNIT ? '#' : held == FRONT ? '+' : held ? '?' : '.';
    }
    return marks;
}

static inline struct cache_usage usage_of(struct rig *rig, char name)
{
    return cache_title_usage(video(rig, name));
}

static inline double value_of(struct rig *rig, char name)
{
    return cache_title_value(rig->cache, rig->titles[name - 'A'], rig->now);
}

/* Carries what the catalog would into a new engine, under `rig->config`, last letter first. */
static inline void restart(struct rig *rig, const uint64_t *sizes)
{
    struct rig old = *rig;
    rig->cache = rig_open(rig->config).cache;
    for (size_t i = LETTERS; i-- > 0;) {
        if (!old.titles[i])
            continue;
        struct text scores = {0};
        cache_save_scores(old.cache, old.titles[i], &scores);
        struct cache_title *title = cache_add(rig->cache, 'A' + i, sizes ? sizes[i] : VIDEO, NULL);
        cache_set_plan(rig->cache, rig->titles[i] = title, rig->plans[i], rig->now);
        assert_true(cache_restore(rig->cache, title, cache_held(old.titles[i]), scores.data,
                                  scores.length, rig->now));
        text_free(&scores);
        cache_remove(old.cache, old.titles[i]);
    }
    cache_destroy(old.cache);
    cache_finish_restore(rig->cache, rig->now);
}

#define assert_holds(rig, names) assert_string_equal(holders(rig), names)
#define assert_picture(rig, name, marks) assert_string_equal(picture(rig, name), marks)
#define assert_near(a, b) assert_float_equal(a, b, 1e-4)
