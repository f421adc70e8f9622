#include "unit.h"

#include "base/random.h"
#include "services/report.h"

#include <stdlib.h>

enum { EPOCH = 7, OBJECTS_MAX = 5000, CHANGES_MAX = 6000 };

static struct report make(const struct change_list *changes)
{
    struct text wire = {0};
    struct report report;
    report_encode(changes, &wire);
    assert_true(report_decode(wire.data, wire.length, &report, NULL));
    text_free(&wire);
    return report;
}

TEST(each_sequence_marks_the_newer_half)
{
    const uint32_t numbers[] = {6, 1, 5, 0, 5, 3};
    struct report report = make(&(struct change_list){EPOCH, 6, 8, numbers, COUNT_OF(numbers)});
    const uint64_t words[] = {0x2b, 0xc, 0x1}, since[] = {1, 4, 5}; /* 0 1 3 5; 3 5; 3 */
    assert_int_equal(report.count, 3);
    for (size_t i = 0; i < min_u64(report.count, COUNT_OF(words)); i++) {
        assert_int_equal(report.sequences[i].words[0], words[i]);
        assert_int_equal(report.sequences[i].since, since[i]);
    }
    size_t depth;
    assert_int_equal(report_judge(&report, EPOCH, 6, &depth), REPORT_KEEP_ALL);
    assert_int_equal(report_judge(&report, EPOCH, 0, &depth), REPORT_DOUBT_ALL);
    assert_int_equal(report_judge(&report, EPOCH, 7, &depth), REPORT_DOUBT_ALL);
    assert_int_equal(report_judge(&report, EPOCH + 1, 6, &depth), REPORT_DOUBT_ALL);
    assert_int_equal(report_judge(&report, EPOCH, 4, &depth), REPORT_DROP_MARKED);
    assert_int_equal(depth, 1);
    report_free(&report);
}

/* Returns whether the report had marks for this reader. */
static bool check_reader(const struct report *report, const uint64_t *changed_at, uint64_t horizon,
                         uint64_t version)
{
    size_t depth = 0, stale = 0, marked = 0;
    for (uint32_t number = 0; number < report->objects; number++)
        stale += changed_at[number] > version;
    enum report_verdict verdict = report_judge(report, EPOCH, version, &depth);
    assert_int_equal(verdict == REPORT_KEEP_ALL, stale == 0);
    assert_int_equal(verdict == REPORT_DOUBT_ALL, version < horizon || stale > report->objects / 2);
    if (verdict != REPORT_DROP_MARKED)
        return false;
    uint64_t *expanded = report_expand(report, depth);
    for (uint32_t number = 0; number < report->objects; number++) {
        bool is_marked = bit_is_set(expanded, number);
        assert_int_equal(is_marked, report_marks(report, depth, number));
        assert_true(is_marked || changed_at[number] <= version);
        marked += is_marked;
    }
    assert_true(marked < 2 * stale);
    free(expanded);
    return true;
}

TEST(bs_and_bb_agree_and_never_keep_a_stale_object)
{
    static uint32_t numbers[CHANGES_MAX];
    struct random random = {1};
    size_t checked = 0;
    for (int trial = 0; trial < 150; trial++) {
        uint64_t changed_at[OBJECTS_MAX] = {0};
        uint32_t objects = 2 + (uint32_t)random_below(&random, trial % 2 ? 70 : OBJECTS_MAX - 2);
        size_t count = random_below(&random, objects * 6 / 5);
        size_t forgotten = trial % 3 ? 0 : random_below(&random, count + 1);
        for (size_t i = 0; i < count; i++)
            changed_at[numbers[i] = (uint32_t)random_below(&random, objects)] = i + 1;
        struct report report = make(
            &(struct change_list){EPOCH, count, objects, numbers + forgotten, count - forgotten});
        for (int reader = 0; reader < 12; reader++)
            checked += check_reader(&report, changed_at, forgotten,
                                    count - (random_below(&random, count + 1) >> reader / 2));
        report_free(&report);
    }
    assert_in_range(checked, 1000, 1800);
}

TEST(the_dynamic_scheme_takes_the_cheaper)
{
    /* BS costs 2 * 1008, and BB 63 + 31 * 6 an object: 8.1 of them. */
    struct report report = {.objects = 1024, .sequences[0].marks = 16};
    assert_int_equal(report_choose(&report, 0, 8), SCHEME_BB);
    assert_int_equal(report_choose(&report, 0, 9), SCHEME_BS);
}

TEST(any_cut_or_changed_bit_is_refused)
{
    const uint32_t numbers[] = {6, 100, 5};
    struct text wire = {0};
    struct report report;
    report_encode(&(struct change_list){EPOCH, 3, 1 << 20, numbers, 3}, &wire);
    for (size_t bit = 0; bit < 8 * wire.length; bit++) {
        uint8_t *byte = (uint8_t *)wire.data + bit / 8;
        assert_false(report_decode(wire.data, bit / 8, &report, NULL));
        *byte ^= 1 << bit % 8;
        assert_false(report_decode(wire.data, wire.length, &report, NULL));
        *byte ^= 1 << bit % 8;
    }
    text_free(&wire);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_sequence_marks_the_newer_half),
        cmocka_unit_test(bs_and_bb_agree_and_never_keep_a_stale_object),
        cmocka_unit_test(the_dynamic_scheme_takes_the_cheaper),
        cmocka_unit_test(any_cut_or_changed_bit_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
