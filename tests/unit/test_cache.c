/* The engine's own rules, and the orders of fir and ga-m, as short scenes. */
#include "rig.h"

TEST(an_empty_disk_keeps_every_grade)
{
    struct rig rig = RIG("fir", .capacity = 2 * VIDEO, .keep_spare = true);
    assert_int_equal(play(&rig, "A"), VIDEO);
    struct cache_usage usage = cache_usage(rig.cache);
    assert_int_equal(usage.header, HEADER);
    assert_int_equal(usage.staged, STAGED);
    assert_int_equal(usage.spare, SPARE);
    assert_int_equal(play(&rig, "A"), 0);

    rig.config.keep_spare = false;
    reconfigure(&rig);
    assert_picture(&rig, 'A', "++++++++++");
    assert_int_equal(play(&rig, "BB"), SPARE);
    rig_close(&rig);
}

TEST(spare_goes_first_then_staged_then_the_header)
{
    struct rig rig = RIG("fir", .capacity = VIDEO, .keep_spare = true);
    play(&rig, "A");
    resize(&rig, VIDEO - 3 * (UNIT - FRONT));
    assert_picture(&rig, 'A', "#######+++");
    resize(&rig, PLANNED);
    assert_picture(&rig, 'A', "++++++++++");
    resize(&rig, HEADER + FRONT);
    assert_picture(&rig, 'A', "+.........");
    assert_int_equal(usage_of(&rig, 'A').header, HEADER);
    resize(&rig, HEADER + FRONT - 1);
    assert_holds(&rig, "");
    rig_close(&rig);
}

TEST(a_full_disk_spreads_over_titles)
{
    struct rig rig = RIG("lru", .capacity = 5 * PLANNED, .keep_spare = true);
    play(&rig, "ABCDE");
    assert_int_equal(cache_usage(rig.cache).staged, 5 * STAGED);
    rig_close(&rig);
}

TEST(each_window_takes_whole_blocks)
{
    struct rig rig = RIG("fir", .capacity = 10 * KIB, .window = 4000, .block = 512);
    play(&rig, "A"); /* its three windows hold 900, 800 and 400 bytes */
    assert_int_equal(cache_usage(rig.cache).footprint, 1024 + 1024 + 512);
    resize(&rig, 2559);
    assert_picture(&rig, 'A', "++++++++..");
    assert_int_equal(cache_usage(rig.cache).footprint, 2048);
    rig_close(&rig);

    rig = RIG("lru", .capacity = 1024, .window = 4000, .block = 512);
    ask(&rig, "ABC");
    assert_holds(&rig, "BC");
    rig_close(&rig);
}

TEST(a_title_larger_than_the_disk_keeps_its_front)
{
    struct rig rig = RIG("fir", .capacity = HEADER + 4 * FRONT, .keep_spare = true);
    play(&rig, "AA");
    assert_picture(&rig, 'A', "++++......");
    object(&rig, 'B', 2 * PLANNED);
    ask(&rig, "B");
    assert_holds(&rig, "A");
    rig_close(&rig);
}

TEST(a_pinned_title_loses_only_spare_bytes)
{
    struct rig rig = RIG("lru", .capacity = VIDEO, .keep_spare = true);
    play(&rig, "A");
    cache_pin(rig.cache, video(&rig, 'A'));
    cache_pin(rig.cache, video(&rig, 'A'));
    resize(&rig, FRONT);
    play(&rig, "B");
    cache_unpin(rig.cache, video(&rig, 'A'), rig.now);
    assert_picture(&rig, 'A', "++++++++++");
    assert_holds(&rig, "A");
    cache_unpin(rig.cache, video(&rig, 'A'), rig.now);
    assert_holds(&rig, "");
    rig_close(&rig);
}

TEST(a_pinned_title_gives_its_spare_bytes_last)
{
    struct rig rig = RIG("fir", .capacity = 2 * VIDEO, .keep_spare = true);
    play(&rig, "AB");
    cache_pin(rig.cache, video(&rig, 'A'));
    resize(&rig, VIDEO + PLANNED);
    assert_picture(&rig, 'A', "##########");
    assert_picture(&rig, 'B', "++++++++++");
    rig_close(&rig);
}

TEST(a_lesson_keeps_its_spare_bytes_until_it_cools)
{
    struct rig rig = RIG("fir", .capacity = 8 * PLANNED, .keep_spare = true);
    play(&rig, "ABCDEFGH");
    assert_int_equal(play(&rig, "ZZ"), SPARE);
    assert_int_equal(play(&rig, "ZZ"), 0);
    play(&rig, "IJKLMNOP");
    assert_int_equal(play(&rig, "Z"), 0);
    rig.now += 3 * DAY;
    play(&rig, "QRSTU");
    assert_picture(&rig, 'Z', "++++++++++");
    rig_close(&rig);
}

TEST(a_lesson_gets_in_where_the_policy_would_refuse_it)
{
    struct rig rig = RIG("adapt-cost", .capacity = 6 * PLANNED, .keep_spare = true,
                         .policy_options = "pf=1000000");
    play(&rig, "ABCDEF");
    replan(&rig, 'Z', plan_with_front(FRONT / 4));
    assert_int_equal(play(&rig, "ZZ"), VIDEO);
    assert_int_equal(play(&rig, "ZZ"), 0);
    rig_close(&rig);
}

TEST(a_lesson_displaces_no_title_that_was_played_twice)
{
    struct rig rig = RIG("fir", .capacity = 5 * PLANNED, .keep_spare = true);
    play(&rig, "AABBCCDD");
    assert_int_equal(play(&rig, "ZZZZZZ"), SPARE);
    assert_int_equal(cache_usage(rig.cache).staged, 5 * STAGED);
    rig_close(&rig);
}

TEST(a_new_plan_grades_bytes_anew)
{
    struct rig rig = RIG("fir", .capacity = VIDEO);
    play(&rig, "A");
    replan(&rig, 'A', plan_with_front(FRONT / 2));
    assert_int_equal(cache_usage(rig.cache).footprint, HEADER + STAGED / 2);
    replan(&rig, 'A', plan_with_front(2 * FRONT));
    play(&rig, "A");
    assert_int_equal(cache_usage(rig.cache).footprint, HEADER + 2 * STAGED);
    rig_close(&rig);
}

TEST(a_title_that_awaits_its_plan_displaces_no_staged_bytes)
{
    struct rig rig = RIG("lru", .capacity = PLANNED + 5000);
    play(&rig, "A");
    cache_await_plan(rig.cache, object(&rig, 'B', VIDEO));
    play(&rig, "B");
    assert_picture(&rig, 'A', "++++++++++");
    assert_int_equal(usage_of(&rig, 'B').footprint, 5000);
    replan(&rig, 'B', plan_with_front(FRONT));
    assert_picture(&rig, 'B', "+++++.....");
    rig_close(&rig);
}

TEST(a_demand_passes_admission)
{
    struct rig rig = RIG("lru", .capacity = VIDEO, .policy_options = "admit=5");
    play(&rig, "A");
    assert_holds(&rig, "");
    cache_demand_begin(rig.cache, video(&rig, 'A'), rig.now);
    cache_offer_range(rig.cache, video(&rig, 'A'), EXTENT_ALL, rig.now);
    cache_demand_end(rig.cache, video(&rig, 'A'));
    assert_picture(&rig, 'A', "++++++++++");
    rig_close(&rig);
}

TEST(the_number_of_titles_is_limited)
{
    struct rig rig = RIG("lru", .capacity = 100, .max_titles = 2);
    ask(&rig, "ABAC");
    assert_holds(&rig, "AC");
    rig_close(&rig);
}

TEST(a_refused_setting_changes_nothing)
{
    struct rig rig = RIG("fir", .capacity = VIDEO);
    play(&rig, "A");
    struct failure failure;
    struct cache_config wrong = {.capacity = 1, .policy = "fur"};
    assert_false(cache_reconfigure(rig.cache, &wrong, rig.now, &failure));
    assert_string_equal(failure.text, "no policy 'fur'; did you mean 'fir'?");
    assert_picture(&rig, 'A', "++++++++++");
    rig_close(&rig);
}

TEST(fir_earns_the_share_of_the_plan_that_it_served)
{
    struct rig rig = RIG("fir", .capacity = VIDEO, .policy_options = "half-life=0");
    play(&rig, "A");
    assert_near(value_of(&rig, 'A'), 0);
    play(&rig, "A");
    assert_near(value_of(&rig, 'A'), 1);
    watch(&rig, 'A', units(0, 5));
    assert_near(value_of(&rig, 'A'), 1.5);
    resize(&rig, HEADER + 3 * FRONT);
    play(&rig, "A");
    assert_near(value_of(&rig, 'A'), 1.8);
    resize(&rig, 0);
    assert_near(value_of(&rig, 'A'), 0);
    rig_close(&rig);
}

TEST(fir_counts_many_requests_as_one_play_and_decays)
{
    struct rig rig = RIG("fir", .capacity = VIDEO, .keep_spare = true);
    play(&rig, "A");
    struct cache_play *again = cache_play_begin(rig.cache, video(&rig, 'A'), rig.now);
    for (uint64_t at = 0; at < UNIT; at += 10)
        cache_play_serve(rig.cache, again, (struct extent){at, at + 100}, true, rig.now);
    cache_play_serve(rig.cache, again, units(1, 2), false, rig.now);
    cache_play_end(rig.cache, again, rig.now);
    assert_near(value_of(&rig, 'A'), 0.1);
    rig.now += 7 * DAY;
    assert_near(value_of(&rig, 'A'), 0.05);
    rig_close(&rig);
}

TEST(fir_trims_the_least_index_from_its_end)
{
    struct rig rig = RIG("fir", .capacity = 3 * PLANNED);
    play(&rig, "AAABCC");
    resize(&rig, 3 * PLANNED - 2 * FRONT - 1);
    assert_picture(&rig, 'B', "+++++++...");
    cache_pin(rig.cache, video(&rig, 'B'));
    resize(&rig, 3 * PLANNED - 5 * FRONT);
    assert_picture(&rig, 'A', "++++++++++");
    assert_picture(&rig, 'B', "+++++++...");
    assert_picture(&rig, 'C', "++++++++..");
    rig_close(&rig);
}

TEST(fir_breaks_ties_by_recency)
{
    struct rig rig = RIG("fir", .capacity = 3 * PLANNED);
    play(&rig, "BACD");
    assert_holds(&rig, "ACD");
    rig_close(&rig);
}

TEST(ga_m_gives_points_by_fifths)
{
    struct rig rig = RIG("gar-m", .capacity = VIDEO);
    play(&rig, "AA");
    assert_near(value_of(&rig, 'A'), 2 * (10 + 8 + 6 + 4 + 2));
    struct cache_play *again = cache_play_begin(rig.cache, video(&rig, 'A'), rig.now);
    for (uint64_t at = 0; at < units(0, 3).end; at += 50)
        cache_play_range(rig.cache, again, (struct extent){at, at + 50}, rig.now);
    cache_play_end(rig.cache, again, rig.now);
    assert_near(value_of(&rig, 'A'), 60 + 10 + 10 + 8);
    rig_close(&rig);
}

TEST(ga_m_takes_late_frames_of_unpopular_titles)
{
    for (uint64_t seed = 0; seed < 20; seed++) {
        struct rig rig = RIG("ga-m", .capacity = 3 * PLANNED, .seed = seed);
        play(&rig, "AAAAAAAAABBCCCCCCCCC");
        resize(&rig, 3 * PLANNED - 5 * FRONT);
        assert_picture(&rig, 'A', "++++++++++");
        assert_picture(&rig, 'B', "+++++.....");
        assert_picture(&rig, 'C', "++++++++++");
        rig_close(&rig);
    }
}

TEST(ga_m_keeps_frames_that_viewers_seek_to_across_a_restart)
{
    struct rig rig = RIG("ga-m", .capacity = PLANNED);
    play(&rig, "AA");
    for (int i = 0; i < 9; i++)
        watch(&rig, 'A', units(8, 10));
    restart(&rig, NULL);
    resize(&rig, PLANNED - 4 * FRONT);
    assert_picture(&rig, 'A', "++++....++");
    rig_close(&rig);
}

TEST(a_restart_keeps_the_order)
{
    const char *policies[] = {"fir", "ga-m", "lfu", "lru"};
    for (size_t i = 0; i < COUNT_OF(policies); i++) {
        struct rig rig = RIG(policies[i], .capacity = 3 * PLANNED);
        play(&rig, "BCCAAAAAAAAAAAA");
        restart(&rig, NULL);
        assert_int_equal(cache_usage(rig.cache).footprint, 3 * PLANNED);
        resize(&rig, 2 * PLANNED);
        assert_holds(&rig, "AC");
        rig.config.capacity = PLANNED;
        restart(&rig, NULL);
        assert_holds(&rig, "A");
        rig_close(&rig);
    }
}

TEST(a_new_policy_starts_from_what_is_known)
{
    struct rig rig = RIG("lru", .capacity = 2 * PLANNED);
    play(&rig, "AAAB");
    rig.config.policy = "fir";
    resize(&rig, PLANNED);
    assert_holds(&rig, "A");
    rig_close(&rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_empty_disk_keeps_every_grade),
        cmocka_unit_test(spare_goes_first_then_staged_then_the_header),
        cmocka_unit_test(a_full_disk_spreads_over_titles),
        cmocka_unit_test(each_window_takes_whole_blocks),
        cmocka_unit_test(a_title_larger_than_the_disk_keeps_its_front),
        cmocka_unit_test(a_pinned_title_loses_only_spare_bytes),
        cmocka_unit_test(a_pinned_title_gives_its_spare_bytes_last),
        cmocka_unit_test(a_lesson_keeps_its_spare_bytes_until_it_cools),
        cmocka_unit_test(a_lesson_gets_in_where_the_policy_would_refuse_it),
        cmocka_unit_test(a_lesson_displaces_no_title_that_was_played_twice),
        cmocka_unit_test(a_new_plan_grades_bytes_anew),
        cmocka_unit_test(a_title_that_awaits_its_plan_displaces_no_staged_bytes),
        cmocka_unit_test(a_demand_passes_admission),
        cmocka_unit_test(the_number_of_titles_is_limited),
        cmocka_unit_test(a_refused_setting_changes_nothing),
        cmocka_unit_test(fir_earns_the_share_of_the_plan_that_it_served),
        cmocka_unit_test(fir_counts_many_requests_as_one_play_and_decays),
        cmocka_unit_test(fir_trims_the_least_index_from_its_end),
        cmocka_unit_test(fir_breaks_ties_by_recency),
        cmocka_unit_test(ga_m_gives_points_by_fifths),
        cmocka_unit_test(ga_m_takes_late_frames_of_unpopular_titles),
        cmocka_unit_test(ga_m_keeps_frames_that_viewers_seek_to_across_a_restart),
        cmocka_unit_test(a_restart_keeps_the_order),
        cmocka_unit_test(a_new_policy_starts_from_what_is_known),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
