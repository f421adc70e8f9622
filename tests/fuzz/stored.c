/* Frame tables, plans and courses as the catalog holds them. The input is tried as each; and since
 * few inputs are a whole plan, each table is also planned, and the plan stored and damaged. */
#include "fuzz.h"

#include "staging/plan.h"
#include "stream/course.h"

static void use_plan(const void *data, size_t size)
{
    struct plan *plan = plan_decode(data, size);
    for (uint64_t step = 0; plan && step <= 4; step++) {
        double time = plan_time_at(plan, plan->file_size / 4 * step);
        assert(time >= 0 && time <= plan->duration);
        assert(plan_offset_at(plan, time) <= plan->file_size);
    }
    plan_free(plan);
}

static void check_plan(const struct frame_table *table, uint8_t choice)
{
    struct plan_terms terms = {.staging = choice % 4,
                               .layout = choice / 4 % 2,
                               .cutoff = UINT64_C(1000) << choice / 8 % 16,
                               .start_delay = 1,
                               .read_ahead = 60};
    struct plan *plan = plan_make(table, &terms);
    struct text stored = {0};
    plan_encode(plan, &stored);
    struct plan *back = plan_decode(stored.data, stored.length);
    assert(back && extents_equal(&back->staged, &plan->staged));
    use_plan(stored.data, stored.length);
    stored.data[table->file_size % stored.length] ^= (char)choice;
    use_plan(stored.data, stored.length);
    plan_free(back);
    plan_free(plan);
    text_free(&stored);
}

static void use_course(const void *data, size_t size)
{
    struct course *course = course_decode(NULL, data, size);
    struct frame_table table = {0};
    if (course && course_list_frames(course, &table)) {
        struct plan_terms terms = {.cutoff = 8000, .read_ahead = 60, .segmented = true};
        struct plan *plan = plan_make(&table, &terms), *spread = course_spread_plan(course, plan);
        assert(spread && !extents_bytes_shared(&spread->header, &spread->staged));
        for (size_t part = 0; part < course->part_count; part++)
            assert(course_stretch_at(course, part, size) < course->stretch_count);
        plan_free(spread);
        plan_free(plan);
    }
    frames_free(&table);
    course_free(course);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct frame_table table;
    use_plan(data, size);
    use_course(data, size);
    if (size && frames_decode(&table, data + 1, size - 1)) {
        check_plan(&table, data[0]);
        frames_free(&table);
    }
    return 0;
}
