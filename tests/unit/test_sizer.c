#include "unit.h"

#include "base/random.h"
#include "services/sizer.h"

#include <math.h>

#define assert_near(found, wanted, by) assert_true(fabs((found) - (wanted)) <= (by))

TEST(the_worked_example)
{
    const int counts[] = {6, 4, 4, 1, 1};
    const size_t positions[] = {3, 4, 2, 5, 1};
    struct moments moments = {0};
    for (size_t rank = 0; rank < COUNT_OF(counts); rank++) {
        assert_int_equal(popularity_position(rank, COUNT_OF(counts)), positions[rank]);
        for (int play = 0; play < counts[rank]; play++)
            moments_add(&moments, (double)positions[rank]);
    }
    assert_near(moments_deviation(&moments), 1.0328, 0.00005);
    assert_near(sizer_model(erf(M_SQRT1_2), moments_deviation(&moments), 5000), 10328, 0.5);
    assert_near(sizer_model(0.9545, 1, 1), 4, 0.001);
}

TEST(ranks_follow_counts_and_forget)
{
    struct popularity *popularity = popularity_create();
    const uint64_t keys[] = {7, 8, 9, 9, 8, 8, 7};
    const size_t positions[] = {1, 2, 1, 2, 3, 2, 1};
    for (size_t i = 0; i < COUNT_OF(keys); i++)
        assert_int_equal(popularity_note(popularity, keys[i]), positions[i]);
    for (uint64_t key = 100; key < 100 + 2 * POPULARITY_MAX; key++)
        assert_in_range(popularity_note(popularity, key), 1, POPULARITY_MAX);
    for (int play = 0; play < 10 * POPULARITY_MAX; play++)
        popularity_note(popularity, 5);
    assert_int_equal(popularity_note(popularity, 5), 1);
    popularity_destroy(popularity);
}

/* Feeds it the mean plus and minus `spread`, and returns how many samples an estimate took. */
static int feed(struct estimator *estimator, double mean, double spread)
{
    int count = 1;
    while (!estimator_note(estimator, mean + (count % 2 ? spread : -spread), 0))
        count++;
    return count;
}

TEST(each_estimator_follows_its_formula)
{
    struct estimator pe = {.kind = ESTIMATOR_PE}, f_pe = {.kind = ESTIMATOR_F_PE};
    assert_int_equal(feed(&pe, 100, 1), 30);
    assert_int_equal(feed(&pe, 100, 20), 90); /* (2 * 20 / 4.6)^2 is 76 */
    assert_near(pe.deviation, 20 * sqrt(90.0 / 89), 1e-9);
    assert_int_equal(feed(&pe, 1, 20), 1920);

    feed(&f_pe, 100, 0);
    feed(&f_pe, 100, 20);
    assert_near(f_pe.deviation, 2 * sqrt(90.0 / 89), 1e-9);

    struct estimator m3rt = {.kind = ESTIMATOR_M3RT};
    assert_int_equal(feed(&m3rt, 100, 0), 19);
    feed(&m3rt, 1100, 0);
    assert_near(m3rt.mean, 101, 1e-9);
    assert_near(m3rt.deviation, 0.999, 1e-9);
}

TEST(rtpd_takes_larger_batches_while_arrivals_are_bursty)
{
    for (int is_bursty = 0; is_bursty < 2; is_bursty++) {
        struct estimator rtpd = {.kind = ESTIMATOR_RTPD};
        struct random random = {1};
        double now = 0;
        for (int play = 0; play <= HURST_GAPS; play++) {
            now -= log1p(-random_fraction(&random)) * (is_bursty && play / 200 % 2 ? 10 : 1);
            estimator_note(&rtpd, 100, now);
        }
        assert_near(rtpd.hurst, is_bursty ? 0.9 : 0.55, 0.1);
        feed(&rtpd, 100, 0);
        assert_int_equal(feed(&rtpd, 100, 0), is_bursty ? 60 : 30);
    }
}

TEST(a_limit_gives_way_to_pinned_titles)
{
    struct cache *cache =
        cache_create(&(struct cache_config){.capacity = 1000, .policy = "lru"}, NULL);
    struct cache_title *small = cache_add(cache, 1, 100, NULL),
                       *large = cache_add(cache, 2, 600, NULL);
    cache_request(cache, small, 1);
    cache_pin(cache, small);
    cache_set_limit(cache, 10, 2);
    assert_int_equal(cache_capacity(cache), 100);
    cache_pin(cache, large);
    cache_offer_range(cache, large, EXTENT_ALL, 3);
    assert_int_equal(cache_usage(cache).footprint, 700);
    cache_unpin(cache, large, 4);
    assert_int_equal(cache_usage(cache).footprint, 100);
    cache_set_limit(cache, 0, 5);
    assert_int_equal(cache_capacity(cache), 1000);
    cache_unpin(cache, small, 6);
    cache_set_limit(cache, 10, 7);
    assert_int_equal(cache_usage(cache).footprint, 0);
    cache_remove(cache, small);
    cache_remove(cache, large);
    cache_destroy(cache);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_worked_example),
        cmocka_unit_test(ranks_follow_counts_and_forget),
        cmocka_unit_test(each_estimator_follows_its_formula),
        cmocka_unit_test(rtpd_takes_larger_batches_while_arrivals_are_bursty),
        cmocka_unit_test(a_limit_gives_way_to_pinned_titles),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
