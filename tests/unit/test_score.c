#include "unit.h"

#include "play/score.h"

/* Six frames of 100 bytes, one a second, with keys at 0 s and 3 s. */
static struct frame frames[] = {{0, 0, 100, true},   {100, 1, 100, false}, {200, 2, 100, false},
                                {300, 3, 100, true}, {400, 4, 100, false}, {500, 5, 100, false}};
static const struct frame_table table = {frames, COUNT_OF(frames), .file_size = 600};
static const struct frame_span whole = {0, COUNT_OF(frames)};

TEST(a_frame_is_due_at_its_end)
{
    const struct arrival just_in_time[] = {{100, 1}, {200, 3}, {300, 4},
                                           {400, 5}, {500, 6}, {600, 7}};
    struct score score = score_play(&table, whole, just_in_time, 1);
    assert_int_equal(score.stalls, 0);
    assert_int_equal(score.bytes, 600);
    assert_float_equal(score.played, 6, 0);
}

TEST(a_stall_puts_off_the_frames_after_it)
{
    const struct arrival arrivals[] = {{250, 0.5}, {500, 6}, {600, 9.5}};
    struct score score = score_play(&table, whole, arrivals, 1);
    assert_int_equal(score.stalls, 2);
    assert_float_equal(score.longest_stall, 2, 0);
    assert_float_equal(score.stall_time, 2.5, 0);
}

TEST(a_late_first_frame_delays_the_start)
{
    struct score score = score_play(&table, whole, (struct arrival[]){{600, 4}}, 1);
    assert_float_equal(score.start_delay, 4, 0);
    assert_int_equal(score.stalls, 0);
}

TEST(a_span_begins_at_a_key_frame)
{
    assert_int_equal(score_span(&table, 2.9, 0).first, 0);
    assert_int_equal(score_span(&table, 2.9999, 0).first, 3);
    struct frame_span span = score_span(&table, 4.5, 2);
    assert_int_equal(span.first, 3);
    assert_int_equal(span.end, 5);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_frame_is_due_at_its_end),
        cmocka_unit_test(a_stall_puts_off_the_frames_after_it),
        cmocka_unit_test(a_late_first_frame_delays_the_start),
        cmocka_unit_test(a_span_begins_at_a_key_frame),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
