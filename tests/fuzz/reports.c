/* Invalidation reports. The input is what lies between the name and the checksum. */
#include "fuzz.h"

#include "services/report.h"

#include <endian.h>
#include <xxhash.h>

enum { CHECKED_MAX = 4096 };

static void check_sequence(const struct report *report, size_t depth)
{
    size_t judged, marks = 0;
    assert(report_judge(report, report->epoch, report->sequences[depth].since, &judged) ==
           REPORT_DROP_MARKED);
    assert(judged == depth);
    report_choose(report, depth, 1);
    uint64_t *expanded = report_expand(report, depth);
    for (uint32_t number = 0; number < min_u64(report->objects, CHECKED_MAX); number++) {
        assert(bit_is_set(expanded, number) == report_marks(report, depth, number));
        marks += bit_is_set(expanded, number);
    }
    report_marks(report, depth, report->objects - 1);
    assert(marks == report->sequences[depth].marks || report->objects > CHECKED_MAX);
    free(expanded);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct report report;
    report_decode(data, size, &report, NULL);
    report_free(&report);

    struct text wire = {0};
    text_append_string(&wire, "weir-report");
    text_append(&wire, data, size);
    text_append(&wire, &(uint64_t){htole64(XXH3_64bits(wire.data, wire.length))}, sizeof(uint64_t));
    struct failure failure = {""};
    bool is_sound = report_decode(wire.data, wire.length, &report, &failure);
    assert(is_sound == !failure.text[0]);
    for (size_t depth = 0; is_sound && depth < report.count; depth++)
        check_sequence(&report, depth);
    report_free(&report);
    text_free(&wire);
    return 0;
}
