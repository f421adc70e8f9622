/* The policy `value`, and how it divides a title. */
#include "rig.h"

#include "base/random.h"
#include "replace/portions.h"

#include <math.h>

/* With a link of 1,100 bytes a second, a play gains 300 in each held unit, or 100 in another. */
static struct plan *plan_that_builds_a_lead(void)
{
    struct plan *plan = plan_with_front(FRONT);
    plan->terms.cutoff = 8 * 1100;
    return plan;
}

static void watch_often(struct rig *rig, char name, struct extent range)
{
    for (int i = 0; i < 500; i++)
        watch(rig, name, range);
}

TEST(plays_per_byte_decide)
{
    const char *options[] = {NULL, "stall-cost=0"}, *kept[] = {"B", "AB"};
    for (size_t i = 0; i < COUNT_OF(options); i++) {
        struct rig rig = RIG("value", .capacity = VIDEO, .policy_options = options[i]);
        replan(&rig, 'B', plan_with_front(FRONT / 4));
        play(&rig, "AAABB");
        resize(&rig, i ? PLANNED + HEADER + FRONT : HEADER + STAGED / 4);
        assert_holds(&rig, kept[i]);
        assert_int_equal(usage_of(&rig, 'A').staged, i ? STAGED : 0);
        rig_close(&rig);
    }
}

TEST(a_newcomer_must_outrank_its_victims_and_is_remembered)
{
    struct rig rig = RIG("value", .capacity = PLANNED);
    play(&rig, "AAABB");
    assert_picture(&rig, 'A', "++++++++++");
    assert_holds(&rig, "A");
    play(&rig, "BB");
    assert_picture(&rig, 'B', "++++++++++");
    rig.now += 21 * DAY;
    play(&rig, "C");
    assert_holds(&rig, "C");
    rig_close(&rig);
}

TEST(plays_age_counts_as_time_does)
{
    const char *options[] = {"half-life=0,memory=1", "half-life=0,memory=0"};
    for (size_t i = 0; i < COUNT_OF(options); i++) {
        struct rig rig = RIG("value", .capacity = 2, .policy_options = options[i]);
        ask(&rig, "A");
        double fresh = value_of(&rig, 'A');
        for (int left = 64; left > 0; left--)
            ask(&rig, "B");
        assert_near(value_of(&rig, 'A') / fresh, i ? 1 : 0.5);
        rig_close(&rig);
    }
}

/* Hits on 100 slots. In bursts, each object is asked for three times and then never again. */
static unsigned hits_of(const char *policy, const char *options, bool in_bursts)
{
    enum { OBJECTS = 4000 };
    struct rig rig = RIG(policy, .capacity = 100, .policy_options = options);
    struct cache_title *titles[OBJECTS];
    for (size_t i = 0; i < OBJECTS; i++)
        titles[i] = cache_add(rig.cache, i, 1, NULL);
    struct random random = {1};
    unsigned hits = 0;
    for (size_t i = 0; i < 3 * OBJECTS; i++) {
        size_t index = in_bursts ? (i / 3 + i % 3 * 10) % OBJECTS
                                 : (size_t)(OBJECTS * pow(random_fraction(&random), 5));
        hits += (unsigned)cache_request(rig.cache, titles[index], (double)i);
    }
    for (size_t i = 0; i < OBJECTS; i++)
        cache_remove(rig.cache, titles[i]);
    rig_close(&rig);
    return hits;
}

TEST(it_learns_how_long_to_remember)
{
    assert_true(hits_of("value", NULL, true) > 0.8 * hits_of("lru", NULL, true));
    assert_true(hits_of("value", "memory=0", true) < 0.2 * hits_of("lru", NULL, true));
    assert_true(hits_of("value", NULL, false) > 1.1 * hits_of("value", "memory=1.5", false));
}

TEST(parts_that_viewers_never_reach_go_first)
{
    struct rig rig = RIG("value", .capacity = 2 * PLANNED);
    play(&rig, "AB");
    watch_often(&rig, 'A', (struct extent){0, units(0, 3).end});
    for (int i = 0; i < 100; i++)
        play(&rig, "B");
    restart(&rig, NULL);
    resize(&rig, 2 * PLANNED - 7 * FRONT);
    assert_picture(&rig, 'A', "+++.......");
    assert_picture(&rig, 'B', "++++++++++");
    rig_close(&rig);
}

TEST(bytes_for_seeks_go_first_but_where_viewers_seek)
{
    struct rig rig = RIG("value", .capacity = PLANNED);
    replan(&rig, 'A', plan_that_builds_a_lead());
    watch_often(&rig, 'A', (struct extent){0, VIDEO});
    watch_often(&rig, 'A', units(7, 10));
    resize(&rig, HEADER + 2 * FRONT);
    assert_picture(&rig, 'A', "+......+..");

    /* A newcomer gets in with just what its plays from the start need. */
    resize(&rig, 2 * HEADER + 2 * FRONT);
    replan(&rig, 'B', plan_that_builds_a_lead());
    watch_often(&rig, 'B', (struct extent){0, VIDEO});
    assert_picture(&rig, 'A', "+.........");
    assert_picture(&rig, 'B', "+.........");
    rig_close(&rig);
}

TEST(a_staged_title_counts_as_played)
{
    struct rig rig = RIG("value", .capacity = 2 * PLANNED);
    play(&rig, "A");
    rig.now += DAY;
    cache_demand_begin(rig.cache, video(&rig, 'B'), rig.now);
    cache_offer_range(rig.cache, video(&rig, 'B'), EXTENT_ALL, rig.now);
    cache_demand_end(rig.cache, video(&rig, 'B'));
    resize(&rig, PLANNED);
    assert_holds(&rig, "B");
    rig_close(&rig);
}

static struct frame_table bursty_title(struct random *random)
{
    struct frame_table table = {0};
    uint64_t level = 0, group = 5 + random_below(random, 30);
    for (uint64_t i = 0; i < 1500; i++) {
        if (i == 0 || !random_below(random, 40))
            level = 20 + random_below(random, 150);
        uint32_t size = (uint32_t)(1 + random_below(random, i % group ? 2 * level : 8 * level));
        frames_append(&table,
                      (struct frame){table.file_size, (double)i / 10, size, i % group == 0});
        table.file_size += size;
    }
    return table;
}

/* Fetches frame by frame at the cutoff, never further ahead than the read-ahead. */
static bool plays_from_the_start(const struct frame_table *table, const struct plan_terms *terms,
                                 const struct extents *held)
{
    double rate = (double)terms->cutoff / 8, credit = rate * terms->start_delay;
    for (size_t i = 0; i < table->count; i++) {
        const struct frame *frame = &table->frames[i];
        struct extent bytes = {frame->offset, frame->offset + frame->size};
        credit += rate * (frames_end_time(table, i) - frame->time) -
                  (double)(frame->size - extents_bytes_within(held, bytes));
        if (credit < -1) /* plans deal in whole bytes */
            return false;
        credit = fmin(credit, rate * terms->read_ahead);
    }
    return true;
}

TEST(a_play_from_the_start_needs_no_byte_of_the_seek_tier)
{
    uint64_t staged = 0, needed = 0;
    for (uint64_t seed = 0; seed < 300; seed++) {
        struct random random = {seed};
        struct frame_table table = bursty_title(&random);
        struct plan_terms terms = {seed % 4 ? STAGING_OC_SEEK : STAGING_CC, LAYOUT_GOP,
                                   80 * (80 + random_below(&random, 80)), .start_delay = 1,
                                   .read_ahead = (double)(2 + random_below(&random, 60))};
        struct plan *plan = plan_make(&table, &terms);
        struct item item = {.plan = plan};
        struct portions portions = {.tier_of = malloc(plan->unit_count)};
        portions_divide(&portions, &item);
        extents_unite(&item.held, &plan->staged);
        for (size_t i = 0; i < SECTIONS; i++)
            portions_strike(&portions, &item, &portions.sections[i], TIER_SEEK, &item.held);
        if (!plays_from_the_start(&table, &terms, &item.held))
            fail_msg("seed %d stalls", (int)seed);
        staged += plan->staged.bytes;
        needed += item.held.bytes;
        extents_free(&item.held);
        free(portions.tier_of);
        plan_free(plan);
        frames_free(&table);
    }
    assert_in_range(100 * needed / staged, 1, 85);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(plays_per_byte_decide),
        cmocka_unit_test(a_newcomer_must_outrank_its_victims_and_is_remembered),
        cmocka_unit_test(plays_age_counts_as_time_does),
        cmocka_unit_test(it_learns_how_long_to_remember),
        cmocka_unit_test(parts_that_viewers_never_reach_go_first),
        cmocka_unit_test(bytes_for_seeks_go_first_but_where_viewers_seek),
        cmocka_unit_test(a_staged_title_counts_as_played),
        cmocka_unit_test(a_play_from_the_start_needs_no_byte_of_the_seek_tier),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
