/* Plans of segmented titles, against a fetcher and a player that share nothing with the planner. */
#include "unit.h"

#include "base/random.h"
#include "staging/plan.h"

#include <math.h>

enum { SEGMENTS_MAX = 40, BRUTE_SEGMENTS = 4, BRUTE_SIZE = 7 };

/* Durations are whole quarters of a second, so that the arithmetic here is exact. */
static struct frame_table random_title(struct random *random, size_t count, uint32_t largest)
{
    struct frame_table table = {.format = "hls"};
    for (double time = 0; table.count < count;) {
        table.file_size += random_below(random, 4) ? 0 : 9; /* an initialisation segment */
        uint32_t size = 1 + random_below(random, largest);
        assert_true(frames_append(&table, (struct frame){table.file_size, time, size, true}));
        table.file_size += size;
        time += (double)(1 + random_below(random, 4)) / 4;
    }
    return table;
}

/* A segment is due whole when it starts. Its hole may be asked for `read_ahead` before the segment
 * ahead of it starts. After a seek, the play waits for as long as that one lasts. */
static bool plays_from(const struct frame_table *table, const uint32_t *holes, size_t first,
                       const struct plan_terms *terms)
{
    double rate = (double)terms->cutoff / 8 * (1 - terms->overhead), clock = terms->latency;
    double read_ahead = terms->staging == STAGING_CC ? 0 : terms->read_ahead;
    double shift = terms->start_delay - table->frames[first ? first - 1 : 0].time;
    for (size_t i = first; i < table->count; i++) {
        if (!holes[i])
            continue;
        clock =
            fmax(clock, table->frames[i ? i - 1 : 0].time + shift - read_ahead) + holes[i] / rate;
        if (clock > table->frames[i].time + shift + 1e-9)
            return false;
    }
    return true;
}

static bool keeps_promise(const struct frame_table *table, const uint32_t *holes,
                          const struct plan_terms *terms)
{
    for (size_t first = 0; first < (terms->staging == STAGING_OC ? 1 : table->count); first++)
        if (!plays_from(table, holes, first, terms))
            return false;
    return true;
}

/* Checks the plan's shape, and returns the bytes in all its holes. */
static uint64_t find_holes(const struct frame_table *table, const struct plan_terms *terms,
                           uint32_t *holes)
{
    struct plan *plan = plan_make(table, terms);
    uint64_t total = 0;
    assert_int_equal(plan->unit_count, table->count);
    assert_int_equal(plan->header.bytes, table->file_size - frames_bytes(table));
    for (size_t i = 0; i < table->count; i++) {
        struct extent whole = {table->frames[i].offset,
                               table->frames[i].offset + table->frames[i].size};
        holes[i] = table->frames[i].size - (uint32_t)extents_bytes_within(&plan->staged, whole);
        assert_int_equal(extents_first_gap(&plan->staged, whole).start, whole.end - holes[i]);
        total += holes[i];
    }
    plan_free(plan);
    return total;
}

static struct plan_terms random_terms(struct random *random, uint64_t bytes_a_second)
{
    static const double read_aheads[] = {0, 0.5, 2, 60};
    struct plan_terms terms = {.cutoff = 8 * bytes_a_second, .segmented = true};
    terms.staging = random_below(random, 3);
    terms.layout = random_below(random, 2);
    terms.start_delay = (double)random_below(random, 4) / 2;
    terms.read_ahead = read_aheads[random_below(random, COUNT_OF(read_aheads))];
    terms.latency = random_below(random, 2) ? (double)random_below(random, 8) / 4 : 0;
    return terms;
}

TEST(a_worked_example)
{
    static const uint32_t sizes[] = {300, 20, 20, 20, 260, 140, 30, 250};
    static const uint32_t expected[][8] = {[STAGING_CC] = {0, 20, 20, 20, 100, 100, 30, 100},
                                           [STAGING_OC] = {100, 20, 20, 20, 260, 140, 30, 210},
                                           [STAGING_OC_SEEK] = {100, 20, 20, 20, 200, 100, 30, 170},
                                           [STAGING_NONE] = {0}};
    struct frame_table table = {0};
    for (size_t i = 0; i < COUNT_OF(sizes); table.file_size += sizes[i++])
        frames_append(&table, (struct frame){table.file_size, (double)i, sizes[i], true});
    uint32_t holes[COUNT_OF(sizes)];
    struct plan_terms terms = {
        .cutoff = 800, .start_delay = 1, .read_ahead = 60, .segmented = true};
    for (terms.staging = STAGING_CC; terms.staging <= STAGING_NONE; terms.staging++) {
        find_holes(&table, &terms, holes);
        assert_memory_equal(holes, expected[terms.staging], sizeof holes);
    }
    terms = (struct plan_terms){STAGING_OC, .start_delay = 1, .read_ahead = 60, .segmented = true};
    assert_int_equal(find_holes(&table, &terms, holes), 0);
    frames_free(&table);
}

TEST(every_algorithm_keeps_its_promise)
{
    struct random random = {6};
    for (int round = 0; round < 3000; round++) {
        struct frame_table table =
            random_title(&random, 1 + random_below(&random, SEGMENTS_MAX), 3000);
        struct plan_terms terms = random_terms(&random, 32 * (1 + random_below(&random, 100)));
        terms.overhead = round % 2 ? 0.125 : 0;
        uint32_t holes[SEGMENTS_MAX];
        find_holes(&table, &terms, holes);
        if (!keeps_promise(&table, holes, &terms))
            fail_msg("round %d stalls", round);
        frames_free(&table);
    }
}

/* Over every way to leave holes from segment `index` on. */
static uint64_t most_in_holes(const struct frame_table *table, const struct plan_terms *terms,
                              uint32_t *holes, size_t index, uint64_t so_far)
{
    if (index == table->count)
        return keeps_promise(table, holes, terms) ? so_far : 0;
    uint64_t most = 0;
    for (holes[index] = 0; holes[index] <= table->frames[index].size; holes[index]++)
        most = max_u64(most, most_in_holes(table, terms, holes, index + 1, so_far + holes[index]));
    return most;
}

TEST(no_plan_that_keeps_the_promise_stages_less)
{
    struct random random = {7};
    for (int round = 0; round < 2000; round++) {
        struct frame_table table = random_title(&random, BRUTE_SEGMENTS, BRUTE_SIZE);
        struct plan_terms terms = random_terms(&random, 4);
        uint32_t holes[BRUTE_SEGMENTS];
        uint64_t planned = find_holes(&table, &terms, holes);
        assert_int_equal(planned, most_in_holes(&table, &terms, holes, 0, 0));
        frames_free(&table);
    }
}

TEST(a_stored_plan_is_still_segmented)
{
    struct random random = {8};
    struct frame_table table = random_title(&random, SEGMENTS_MAX, 3000);
    struct plan_terms terms = random_terms(&random, 1000);
    struct plan *plan = plan_make(&table, &terms);
    struct text stored = {0};
    plan_encode(plan, &stored);
    struct plan *back = plan_decode(stored.data, stored.length);
    assert_true(back && back->terms.segmented && extents_equal(&back->staged, &plan->staged));
    plan_free(back);
    plan_free(plan);
    text_free(&stored);
    frames_free(&table);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_worked_example),
        cmocka_unit_test(every_algorithm_keeps_its_promise),
        cmocka_unit_test(no_plan_that_keeps_the_promise_stages_less),
        cmocka_unit_test(a_stored_plan_is_still_segmented),
    };
    return cmocka_run_group_tests_name("segmented", tests, NULL, NULL);
}
