#include "unit.h"

#include "base/random.h"
#include "staging/plan.h"

#include <math.h>
#include <string.h>

struct shape {
    size_t frames;
    uint32_t largest;
    double period; /* a power of two, so that the tests' arithmetic is exact */
    uint64_t key_odds;
    bool gaps;
};

static struct frame_table random_title(struct random *random, struct shape shape)
{
    struct frame_table table = {.format = "test"};
    double time = 0;
    for (size_t i = 0; i < shape.frames; i++) {
        table.file_size += shape.gaps && !random_below(random, 8) ? random_below(random, 50) : 0;
        uint32_t size = random_below(random, 1 + shape.largest / (random_below(random, 3) ? 1 : 3));
        bool key = !random_below(random, shape.key_odds);
        assert_true(frames_append(&table, (struct frame){table.file_size, time, size, key}));
        table.file_size += size;
        time += shape.period * (shape.gaps ? (double)random_below(random, 3) : 1);
    }
    table.file_size += shape.gaps ? random_below(random, 50) : 0;
    return table;
}

static uint32_t staged_in(const struct plan *plan, const struct frame *frame)
{
    struct extent whole = {frame->offset, frame->offset + frame->size};
    return (uint32_t)extents_bytes_within(&plan->staged, whole);
}

/* A fetcher and a player, on a clock, sharing nothing with the planner's ledger. The fetcher sends
 * the frames' costs in order, each no sooner than `read_ahead` before its frame starts to show. */
static bool plays_from(const struct frame_table *table, const uint32_t *cost, size_t first,
                       const struct plan_terms *terms, double read_ahead)
{
    double rate = (double)terms->cutoff / 8 * (1 - terms->overhead);
    double shift = terms->start_delay - table->frames[first].time;
    double clock = terms->latency;
    for (size_t i = first; i < table->count; i++) {
        if (!cost[i])
            continue;
        clock = fmax(clock, table->frames[i].time + shift - read_ahead) + cost[i] / rate;
        if (clock > frames_end_time(table, i) + shift + 1e-9)
            return false;
    }
    return true;
}

static bool keeps_promise(const struct frame_table *table, const uint32_t *cost,
                          const struct plan_terms *terms)
{
    bool bufferless = terms->staging == STAGING_CC && terms->layout == LAYOUT_FRAME;
    bool from_any_frame = bufferless && terms->latency <= terms->start_delay;
    for (size_t i = 0; i < table->count; i++) {
        bool begins =
            !i || from_any_frame || (table->frames[i].key && terms->staging != STAGING_OC);
        if (begins && !plays_from(table, cost, i, terms, bufferless ? 0 : terms->read_ahead))
            return false;
    }
    return true;
}

static struct frame_table example_title(void)
{
    static const uint32_t sizes[] = {300, 20, 20, 20, 260, 140, 30, 250};
    struct frame_table table = {0};
    for (size_t i = 0; i < COUNT_OF(sizes); table.file_size += sizes[i++])
        frames_append(&table, (struct frame){table.file_size, (double)i, sizes[i], i % 4 == 0});
    return table;
}

TEST(the_worked_example)
{
    static const uint32_t expected[2][4][8] = {
        [LAYOUT_FRAME] = {[STAGING_CC] = {200, 0, 0, 0, 160, 40, 0, 150},
                          [STAGING_OC] = {100, 0, 0, 0, 0, 0, 0, 40},
                          [STAGING_OC_SEEK] = {100, 0, 0, 0, 60, 40, 0, 80},
                          [STAGING_NONE] = {300, 20, 20, 20, 260, 140, 30, 250}},
        [LAYOUT_GOP] = {[STAGING_CC] = {200, 0, 0, 0, 260, 90, 0, 0},
                        [STAGING_OC] = {100, 0, 0, 0, 40, 0, 0, 0},
                        [STAGING_OC_SEEK] = {100, 0, 0, 0, 180, 0, 0, 0},
                        [STAGING_NONE] = {300, 20, 20, 20, 260, 140, 30, 250}}};
    struct frame_table table = example_title();
    for (int kind = 0; kind < 8; kind++) {
        struct plan_terms terms = {kind % 4, kind / 4, 800, .start_delay = 1, .read_ahead = 60};
        struct plan *plan = plan_make(&table, &terms);
        for (size_t i = 0; i < table.count; i++)
            assert_int_equal(staged_in(plan, &table.frames[i]), expected[kind / 4][kind % 4][i]);
        assert_int_equal(plan->unit_count, terms.layout == LAYOUT_GOP ? 2 : 8);
        assert_float_equal(plan->link_utilisation, (1040.0 - plan->staged.bytes) / 800, 1e-6);
        bool holds_first_byte = plan->staged.items[0].start == 0;
        assert_int_equal(holds_first_byte, terms.layout == LAYOUT_GOP || kind % 4 == STAGING_NONE);
        plan_free(plan);
    }
    frames_free(&table);
}

static struct plan_terms random_terms(struct random *random)
{
    static const double read_aheads[] = {0, 0.125, 0.5, 2, 60, INFINITY};
    struct plan_terms terms = {0};
    terms.staging = random_below(random, 3);
    terms.layout = random_below(random, 2);
    terms.cutoff = 8 * 64 * (10 + random_below(random, 120));
    terms.start_delay = (double)random_below(random, 4) / 2;
    terms.read_ahead = read_aheads[random_below(random, COUNT_OF(read_aheads))];
    terms.latency = random_below(random, 2) ? (double)random_below(random, 16) / 8 : 0;
    terms.overhead = random_below(random, 2) ? 0.125 : 0;
    return terms;
}

TEST(every_algorithm_keeps_its_promise_in_both_layouts)
{
    struct random random = {1};
    for (int round = 0; round < 3000; round++) {
        uint32_t holes[160];
        struct shape shape = {1 + random_below(&random, COUNT_OF(holes)), 2000, 0.125,
                              1 + random_below(&random, round % 2 ? 6 : 200), .gaps = true};
        struct frame_table table = random_title(&random, shape);
        struct plan_terms terms = random_terms(&random);
        struct plan *plan = plan_make(&table, &terms);
        for (size_t i = 0; i < table.count; i++)
            holes[i] = table.frames[i].size - staged_in(plan, &table.frames[i]);
        if (!keeps_promise(&table, holes, &terms))
            fail_msg("round %d stalls", round);
        assert_int_equal(plan->header.bytes, table.file_size - frames_bytes(&table));
        assert_int_equal(extents_bytes_shared(&plan->header, &plan->staged), 0);
        plan_free(plan);
        frames_free(&table);
    }
}

TEST(each_hole_of_the_frame_layout_pays_for_its_part_header)
{
    struct random random = {2};
    for (int round = 0; round < 500; round++) {
        uint32_t cost[100];
        struct shape shape = {COUNT_OF(cost), 2000, 0.125, 8, .gaps = false};
        struct frame_table table = random_title(&random, shape);
        struct plan_terms terms = random_terms(&random);
        terms.layout = LAYOUT_FRAME;
        terms.hole_overhead = 90;
        struct plan *plan = plan_make(&table, &terms);
        uint64_t hole_end = 0;
        for (size_t i = 0; i < table.count; i++) {
            const struct frame *frame = &table.frames[i];
            uint32_t hole = frame->size - staged_in(plan, frame);
            cost[i] = hole + (hole && frame->offset != hole_end ? 90 : 0);
            hole_end = hole ? frame->offset + hole : hole_end;
        }
        assert_true(keeps_promise(&table, cost, &terms));
        plan_free(plan);
        frames_free(&table);
    }
}

/* Tries every hole for every frame from `index` on, and returns the most bytes that they can be. */
static int most_left_at_origin(const struct frame_table *table, const struct plan_terms *terms,
                               uint32_t *holes, size_t index)
{
    if (index == table->count)
        return keeps_promise(table, holes, terms) ? 0 : -1000;
    int best = -1000;
    for (holes[index] = 0; holes[index] <= table->frames[index].size; holes[index]++) {
        int total = (int)holes[index] + most_left_at_origin(table, terms, holes, index + 1);
        best = total > best ? total : best;
    }
    return best;
}

TEST(no_plan_that_keeps_the_promise_stages_less)
{
    struct random random = {3};
    for (int round = 0; round < 600; round++) {
        uint32_t holes[6];
        struct frame_table table = random_title(&random, (struct shape){6, 7, 1, 3, false});
        struct plan_terms terms = {round % 3, LAYOUT_FRAME, .read_ahead = INFINITY};
        terms.cutoff = 8 * (1 + random_below(&random, 3));
        terms.start_delay = (double)random_below(&random, 3);
        if (round % 2)
            terms.read_ahead = (double)random_below(&random, 3);
        else if (terms.staging != STAGING_CC)
            terms.latency = (double)random_below(&random, 4);
        uint64_t least = table.file_size - most_left_at_origin(&table, &terms, holes, 0);
        struct plan *plan = plan_make(&table, &terms);
        assert_int_equal(plan->staged.bytes, least);
        plan_free(plan);
        frames_free(&table);
    }
}

TEST(groups_that_need_no_joining_hold_the_same_bytes_at_their_front)
{
    struct random random = {4};
    for (int round = 0; round < 300; round++) {
        struct frame_table table = random_title(&random, (struct shape){96, 2000, 0.125, 1, false});
        for (size_t i = 0; i < table.count; i++)
            table.frames[i].key = i % 12 == 0;
        struct plan_terms terms = random_terms(&random);
        terms.read_ahead = INFINITY;
        terms.latency = 0;
        terms.layout = LAYOUT_FRAME;
        struct plan *by_frame = plan_make(&table, &terms);
        terms.layout = LAYOUT_GOP;
        struct plan *by_group = plan_make(&table, &terms);
        assert_int_equal(by_group->unit_count, 8);
        for (size_t i = 0; i < 8; i++) {
            struct extent group = {by_group->units[i].offset,
                                   i < 7 ? by_group->units[i + 1].offset : table.file_size};
            struct extent front = extents_first_run(&by_group->staged, group);
            assert_int_equal(extent_length(front), extents_bytes_within(&by_frame->staged, group));
            assert_true(front.start == group.start || !extent_length(front));
        }
        plan_free(by_frame);
        plan_free(by_group);
        frames_free(&table);
    }
}

TEST(groups_last_from_one_second_to_twelve)
{
    struct random random = {5};
    static const uint64_t key_odds[] = {1, UINT64_MAX}, groups[] = {48, 4};
    for (size_t i = 0; i < 2; i++) {
        struct shape shape = {384, 2000, 0.125, key_odds[i], false};
        struct frame_table table = random_title(&random, shape);
        struct plan *plan = plan_make(&table, &(struct plan_terms){.cutoff = 8000});
        assert_int_equal(plan->unit_count, groups[i]);
        plan_free(plan);
        frames_free(&table);
    }
}

TEST(offsets_and_times_convert_and_the_buffer_need_is_the_worst_backlog)
{
    struct frame_table table = example_title();
    for (size_t i = 0; i < table.count; i++)
        table.frames[i].offset += 100;
    table.file_size += 200;
    struct plan *plan =
        plan_make(&table, &(struct plan_terms){STAGING_OC, LAYOUT_FRAME, 800, 1, .read_ahead = 60});
    assert_float_equal(plan_time_at(plan, 50), 0, 0);
    assert_float_equal(plan_time_at(plan, 250), 0.5, 0);
    assert_float_equal(plan_time_at(plan, 1015), 7.5, 0);
    assert_float_equal(plan_time_at(plan, 1200), 8, 0);
    assert_int_equal(plan_offset_at(plan, 0), 100);
    assert_int_equal(plan_offset_at(plan, 4.5), 590);
    assert_int_equal(plan_offset_at(plan, 8), 1240);
    assert_int_equal(plan->buffer_need, 260 + 140 + 30 + 210 - 300);
    plan_free(plan);
    frames_free(&table);
}

TEST(extreme_terms_and_empty_titles_are_planned)
{
    struct frame_table table = example_title();
    struct plan_terms terms = {STAGING_OC, .cutoff = UINT64_MAX, .read_ahead = 1e300};
    struct plan *fast = plan_make(&table, &terms);
    terms.cutoff = 0;
    struct plan *dead = plan_make(&table, &terms);
    struct plan *empty = plan_make(&(struct frame_table){.file_size = 9}, &terms);
    assert_int_equal(fast->staged.bytes, 0);
    assert_int_equal(dead->staged.bytes, 1040);
    assert_int_equal(empty->header.bytes, 9);
    assert_int_equal(plan_offset_at(empty, 0), 9);
    plan_free(fast);
    plan_free(dead);
    plan_free(empty);
    frames_free(&table);
}

/* Whatever decodes must be safe to use. */
static void decode_damaged(const struct text *stored, size_t length, struct random *random)
{
    struct frame_table table;
    struct plan *plan = plan_decode(stored->data, length);
    if (!plan && frames_decode(&table, stored->data, length)) {
        struct plan_terms terms = random_terms(random);
        plan = plan_make(&table, &terms);
        frames_free(&table);
    }
    assert_true(!plan || length == stored->length);
    if (plan) {
        assert_true(plan->header.bytes + plan->staged.bytes <= plan->file_size);
        assert_true(plan_offset_at(plan, plan_time_at(plan, 5000)) <= plan->file_size);
    }
    plan_free(plan);
}

TEST(stored_forms_come_back_exactly_and_survive_damage)
{
    struct random random = {6};
    for (int round = 0; round < 60; round++) {
        struct frame_table table = random_title(&random, (struct shape){40, 2000, 0.04, 5, true});
        struct plan_terms terms = random_terms(&random);
        struct plan *plan = plan_make(&table, &terms);
        struct text stored[2] = {0}, again[2] = {0};
        frames_encode(&table, &stored[0]);
        plan_encode(plan, &stored[1]);

        struct frame_table table_back;
        assert_true(frames_decode(&table_back, stored[0].data, stored[0].length));
        assert_string_equal(table_back.format, "test");
        struct plan *plans[] = {plan_make(&table_back, &terms),
                                plan_decode(stored[1].data, stored[1].length)};
        for (size_t i = 0; i < 2; i++) {
            assert_true(extents_equal(&plans[i]->staged, &plan->staged));
            assert_memory_equal(plans[i]->units, plan->units,
                                plan->unit_count * sizeof *plan->units);
            plan_encode(plans[i], &again[i]);
            assert_memory_equal(again[i].data, stored[1].data, stored[1].length);
            plan_free(plans[i]);
            text_free(&again[i]);
        }
        for (size_t i = 0; i < 2; i++) {
            for (size_t at = 0; at < stored[i].length; at++) {
                decode_damaged(&stored[i], at, &random);
                char original = stored[i].data[at];
                stored[i].data[at] = (char)random_next(&random);
                decode_damaged(&stored[i], stored[i].length, &random);
                stored[i].data[at] = original;
            }
            text_free(&stored[i]);
        }
        plan_free(plan);
        frames_free(&table);
        frames_free(&table_back);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_worked_example),
        cmocka_unit_test(every_algorithm_keeps_its_promise_in_both_layouts),
        cmocka_unit_test(each_hole_of_the_frame_layout_pays_for_its_part_header),
        cmocka_unit_test(no_plan_that_keeps_the_promise_stages_less),
        cmocka_unit_test(groups_that_need_no_joining_hold_the_same_bytes_at_their_front),
        cmocka_unit_test(groups_last_from_one_second_to_twelve),
        cmocka_unit_test(offsets_and_times_convert_and_the_buffer_need_is_the_worst_backlog),
        cmocka_unit_test(extreme_terms_and_empty_titles_are_planned),
        cmocka_unit_test(stored_forms_come_back_exactly_and_survive_damage),
    };
    return cmocka_run_group_tests_name("staging", tests, NULL, NULL);
}
