/* Frame-size traces. What is read must be fit to store and to plan. */
#include "fuzz.h"

#include "media/trace/trace.h"
#include "staging/plan.h"

static void check_table(const struct frame_table *table)
{
    struct text stored = {0};
    struct frame_table back;
    frames_encode(table, &stored);
    assert(frames_decode(&back, stored.data, stored.length));
    assert(table->count && back.count == table->count && frames_bytes(&back) == table->file_size);
    frames_free(&back);
    text_free(&stored);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct failure failure = {""};
    struct frame_table table = {0};
    struct text notes = {0};
    struct intake *intake = intake_open(fuzz_file(data, size), &failure);
    if (intake && intake_begin_text(intake)) {
        if (trace_read(intake, &(struct trace_options){0}, &table, &notes, &failure))
            check_table(&table);
        else
            assert(failure.text[0]);
    }
    intake_close(intake);
    frames_free(&table);
    text_free(&notes);
    return 0;
}
