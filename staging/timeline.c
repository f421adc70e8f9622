/* Between a plan's file offsets and its play times. */
#include "staging/plan.h"

#include "base/bisect.h"

struct plan_unit plan_unit_after(const struct plan *plan, size_t index)
{
    if (index + 1 < plan->unit_count)
        return plan->units[index + 1];
    return (struct plan_unit){plan->frames_end, plan->duration};
}

size_t plan_unit_at(const struct plan *plan, uint64_t offset)
{
    return bisect_last(i, plan->unit_count, plan->units[i].offset <= offset);
}

double plan_time_at(const struct plan *plan, uint64_t offset)
{
    if (!plan->unit_count || offset <= plan->units[0].offset)
        return 0;
    if (offset >= plan->frames_end)
        return plan->duration;
    size_t index = plan_unit_at(plan, offset);
    struct plan_unit unit = plan->units[index], next = plan_unit_after(plan, index);
    double share = (double)(offset - unit.offset) / (double)(next.offset - unit.offset);
    return unit.time + share * (next.time - unit.time);
}

uint64_t plan_offset_at(const struct plan *plan, double time)
{
    if (!plan->unit_count || time >= plan->duration)
        return plan->file_size;
    if (time <= plan->units[0].time)
        return plan->units[0].offset;
    size_t index = bisect_last(i, plan->unit_count, plan->units[i].time <= time);
    struct plan_unit unit = plan->units[index], next = plan_unit_after(plan, index);
    double share = (time - unit.time) / (next.time - unit.time);
    return unit.offset + (uint64_t)(share * (double)(next.offset - unit.offset));
}
