#include "replay/cut.h"

#include "base/bisect.h"

#include <stdlib.h>

size_t cut_frame_at_time(const struct cut *cut, double time)
{
    return bisect_last(i, cut->count, cut_start_time(cut, i) <= time);
}

size_t cut_frame_at(const struct cut *cut, uint64_t offset)
{
    return bisect_last(i, cut->count, cut_start(cut, i) <= offset);
}

size_t cut_key_before(const struct cut *cut, size_t frame)
{
    while (frame > 0 && !cut->frames[frame].key)
        frame--;
    return frame;
}

struct plan *cut_plan(const struct cut *cut, uint64_t size, const struct plan_terms *terms)
{
    struct frame_table table = {.count = cut->count, .file_size = size};
    table.frames = malloc(cut->count * sizeof *table.frames);
    if (!table.frames)
        return NULL;
    for (size_t i = 0; i < cut->count; i++) {
        uint64_t start = cut_start(cut, i);
        table.frames[i] = (struct frame){start, cut_start_time(cut, i),
                                         (uint32_t)(cut_end(cut, i) - start), cut->frames[i].key};
    }
    struct plan *plan = plan_make(&table, terms);
    frames_free(&table);
    return plan;
}
