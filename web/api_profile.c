/* One title, shown: its poster, and its bit rate over time with what is planned and held. */
#include "web/holding.h"

#include <math.h>

enum { STEPS_MAX = 300 };

struct step {
    uint64_t bytes, planned, staged, spare;
};

/* Moves a share of what is left of a frame into a step. */
static void pour(struct step *left, double share, struct step *step)
{
    uint64_t *from[] = {&left->bytes, &left->planned, &left->staged, &left->spare};
    uint64_t *to[] = {&step->bytes, &step->planned, &step->staged, &step->spare};
    for (size_t i = 0; i < COUNT_OF(from); i++) {
        uint64_t amount = (uint64_t)((double)*from[i] * share);
        *from[i] -= amount;
        *to[i] += amount;
    }
}

/* A segment of HLS or DASH may last for several steps. */
static void spread(struct step frame, double start, double end, double length, struct step *steps,
                   size_t count)
{
    size_t index = (size_t)fmin(start / length, (double)count - 1);
    for (; index + 1 < count && (double)(index + 1) * length < end; index++) {
        double border = (double)(index + 1) * length;
        pour(&frame, fmax(border - start, 0) / (end - start), &steps[index]);
        start = border;
    }
    pour(&frame, 1, &steps[index]);
}

static bool sum_steps(const struct holding *holding, double length, struct step *steps,
                      size_t count)
{
    const struct frame_table *table = &holding->table;
    bool is_segmented = table->last_duration > 0;
    struct extents staged = {0};
    bool summed =
        extents_unite(&staged, &holding->staged) && extents_intersect(&staged, &holding->held);
    for (size_t i = 0; summed && i < table->count; i++) {
        const struct frame *frame = &table->frames[i];
        struct step sums = {
            .bytes = frame->size,
            .planned = extents_bytes_within(&holding->staged, frame_extent(frame)),
            .staged = extents_bytes_within(&staged, frame_extent(frame)),
        };
        sums.spare = extents_bytes_within(&holding->held, frame_extent(frame)) - sums.staged;
        spread(sums, frame->time, is_segmented ? frames_end_time(table, i) : frame->time, length,
               steps, count);
    }
    extents_free(&staged);
    return summed;
}

static json_t *describe(const struct holding *holding)
{
    double length = fmax(1, ceil(holding->duration / STEPS_MAX));
    size_t count = (size_t)fmin(fmax(1, round(holding->duration / length)), STEPS_MAX);
    struct step steps[STEPS_MAX] = {0};
    if (!sum_steps(holding, length, steps, count))
        return NULL;
    json_t *described = json_array();
    for (const struct step *step = steps; step < steps + count; step++)
        json_array_append_new(
            described, json_pack("{so so so so}", "bytes", json_count(step->bytes), "planned",
                                 json_count(step->planned), "staged", json_count(step->staged),
                                 "spare", json_count(step->spare)));
    return json_pack("{so so so so so}", "path", json_text(holding->path), "cutoff",
                     json_count(holding->cutoff), "duration_s", json_measure(holding->duration),
                     "step_s", json_measure(length), "steps", described);
}

bool api_profile(struct call *call)
{
    struct holding holding = {0};
    bool succeeded = holding_read(&holding, call) && call_reply(call, describe(&holding));
    holding_free(&holding);
    return succeeded;
}

bool api_poster(struct call *call)
{
    struct console *console = call->console;
    struct holding holding = {0};
    bool found = holding_read(&holding, call);
    if (found) {
        posters_make(console->posters, &holding, endpoint_url(&console->player_endpoint).text,
                     &call->reply);
        call->type = "image/jpeg";
        call->status = call->reply.length ? MHD_HTTP_OK : MHD_HTTP_NO_CONTENT;
    }
    holding_free(&holding);
    return found;
}
