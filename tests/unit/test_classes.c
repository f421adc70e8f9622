#include "unit.h"

#include "cache/cache.h"
#include "services/balancer.h"

#include <math.h>
#include <string.h>

#define assert_near(found, wanted) assert_true(fabs((found) - (wanted)) < 1e-9)

static struct classes classes;

static struct balancer start(const char *text, uint64_t requests)
{
    struct balancer balancer;
    assert_true(classes_parse(text, &classes, &(struct failure){0}));
    balancer_start(&balancer, &classes, (struct balancer_terms){CONTROL_ADAPTIVE, 0, requests});
    return balancer;
}

static void play_ten(struct balancer *balancer, unsigned class, int hits)
{
    for (int i = 0; i < 10; i++)
        balancer_note(balancer, class, i < hits, 0);
}

TEST(the_worked_example)
{
    struct balancer balancer = start("a 25% path=/a, b 75%", 20);
    balancer.smoothing = 0.5;
    balancer.hit_rates[0] = 0.1;
    balancer.hit_rates[1] = 0.4;
    play_ten(&balancer, 0, 3);
    play_ten(&balancer, 1, 2);
    struct class_shares found = balancer_shares(&balancer, balancer.hit_rates);
    assert_near(found.shares[0], 0.4);
    assert_near(found.shares[1], 0.6);
    assert_near(found.deviation, 0.15);
    assert_near(balancer.weights[0], 4.0 / 19);
    assert_near(balancer.weights[1], 15.0 / 19);
}

TEST(a_weight_at_most_doubles_and_an_idle_class_is_frozen)
{
    struct balancer balancer = start("a 25% path=/a, b 25% path=/b, idle 50%", 20);
    play_ten(&balancer, 0, 0);
    play_ten(&balancer, 1, 9);
    assert_near(balancer.weights[0], 2 * balancer.weights[1]);
    assert_near(balancer.weights[2], 0.5);
    for (int period = 0; period < 20; period++) {
        play_ten(&balancer, 0, 0);
        play_ten(&balancer, 1, 9);
    }
    assert_near(fmax(balancer.weights[0], balancer.weights[2]), 50 * balancer.weights[1]);
    assert_near(balancer.weights[0] + balancer.weights[1] + balancer.weights[2], 1);
}

TEST(a_period_needs_both_its_time_and_its_plays)
{
    struct balancer balancer = start("a 50% path=/a", 3);
    balancer.terms.period = 600;
    const double times[] = {0, 1, 2, 599, 600, 700, 2000, 2001};
    const uint64_t periods[] = {0, 0, 0, 0, 1, 1, 1, 2};
    for (size_t i = 0; i < COUNT_OF(times); i++) {
        balancer_note(&balancer, 0, false, times[i]);
        assert_int_equal(balancer.periods, periods[i]);
    }
}

TEST(the_first_class_that_matches_wins)
{
    start("lab 10% net=10.16.0.0/12 net=fd00::/8 type=video/*, talks 0.5 path=/é/ path=/b", 1);
    assert_int_equal(classes.count, 3);
    assert_near(classes.items[2].goal, 0.4);
    assert_int_equal(classes_match(&classes, "/b", "Video/MP4", "10.31.0.1"), 0);
    assert_int_equal(classes_match(&classes, "/b", "video/mp4", "::ffff:10.16.0.1"), 0);
    assert_int_equal(classes_match(&classes, "/b", "video/mp4", "fd12::1"), 0);
    assert_int_equal(classes_match(&classes, "/b", "video/mp4", "10.32.0.1"), 1);
    assert_int_equal(classes_match(&classes, "/%C3%A9/x", NULL, "10.16.0.1"), 1);
    assert_int_equal(classes_match(&classes, "/c", "video/mp4", NULL), 2);
}

TEST(bad_classes_name_their_fault)
{
    static const char *const cases[][2] = {
        {"a", "write each like"},
        {"a\"b 1", "write each like"},
        {"a 60 path=/", "not a share"},
        {"a 0 path=/", "below"},
        {"a 60% path=/, b 60%", "120%"},
        {"a 50%, b 50% path=/", "not last"},
        {"a 100% path=/", "no goal is left"},
        {"a 10% path=x", "slash"},
        {"a 10% net=10.0.0.0/33", "network"},
        {"a 10% host", "none of"},
        {"other 10% path=/", "two are named"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct failure failure = {""};
        if (classes_parse(cases[i][0], &classes, &failure) || !strstr(failure.text, cases[i][1]))
            fail_msg("'%s' gave '%s'", cases[i][0], failure.text);
    }
}

/* Two objects, one in each class, are used at these times; 0 is no use. Returns the class of the
 * one that a third evicts at 1000. */
static unsigned victim_of(const double times[2][4], double first_weight)
{
    struct cache *cache =
        cache_create(&(struct cache_config){.capacity = 2, .policy = "weblru2"}, NULL);
    struct cache_title *titles[3];
    assert_true(cache_weigh_classes(cache, (double[]){first_weight, 1 - first_weight}, 2));
    for (unsigned i = 0; i < 3; i++)
        titles[i] = cache_add(cache, i + 1, 1, NULL);
    for (unsigned i = 0; i < 2; i++) {
        for (size_t use = 0; use < 4 && times[i][use]; use++)
            cache_request(cache, titles[i], times[i][use]);
        cache_set_class(cache, titles[i], i);
    }
    cache_request(cache, titles[2], 1000);
    assert_true(cache_holds_plan(titles[0]) != cache_holds_plan(titles[1]));
    unsigned victim = cache_holds_plan(titles[0]);
    for (unsigned i = 0; i < 3; i++)
        cache_remove(cache, titles[i]);
    cache_destroy(cache);
    return victim;
}

TEST(weights_choose_among_the_classes_victims)
{
    const double once[2][4] = {{700}, {900}}; /* 300 / w against 100 / (1 - w) */
    assert_int_equal(victim_of(once, 0.74), 0);
    assert_int_equal(victim_of(once, 0.76), 1);
    const double often[2][4] = {{10, 20, 400, 500},
                                {900, 910}}; /* 600 / 2w against 100 / (1 - w) */
    assert_int_equal(victim_of(often, 0.74), 0);
    assert_int_equal(victim_of(often, 0.76), 1);
    const double mixed[2][4] = {{10, 20}, {990}};
    assert_int_equal(victim_of(mixed, 0.02), 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_worked_example),
        cmocka_unit_test(a_weight_at_most_doubles_and_an_idle_class_is_frozen),
        cmocka_unit_test(a_period_needs_both_its_time_and_its_plays),
        cmocka_unit_test(the_first_class_that_matches_wins),
        cmocka_unit_test(bad_classes_name_their_fault),
        cmocka_unit_test(weights_choose_among_the_classes_victims),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
