/* One title, shown: its poster, and its bit rate over time with what is planned and held. */
#include "web/admin/handlers.h"
#include "web/title_copy.h"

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

static bool sum_steps(const struct title_copy *title, double length, struct step *steps,
                      size_t count)
{
    const struct frame_table *table = &title->table;
    bool is_segmented = table->last_duration > 0;
    struct extents staged = {0};
    bool summed =
        extents_unite(&staged, &title->staged) && extents_intersect(&staged, &title->held);
    for (size_t i = 0; summed && i < table->count; i++) {
        const struct frame *frame = &table->frames[i];
        struct step sums = {
            .bytes = frame->size,
            .planned = extents_bytes_within(&title->staged, frame_extent(frame)),
            .staged = extents_bytes_within(&staged, frame_extent(frame)),
        };
        sums.spare = extents_bytes_within(&title->held, frame_extent(frame)) - sums.staged;
        spread(sums, frame->time, is_segmented ? frames_end_time(table, i) : frame->time, length,
               steps, count);
    }
    extents_free(&staged);
    return summed;
}

static json_t *describe(const struct title_copy *title)
{
    double length = fmax(1, ceil(title->duration / STEPS_MAX));
    size_t count = (size_t)fmin(fmax(1, round(title->duration / length)), STEPS_MAX);
    struct step steps[STEPS_MAX] = {0};
    if (!sum_steps(title, length, steps, count))
        return NULL;
    json_t *described = json_array();
    for (const struct step *step = steps; step < steps + count; step++)
        json_array_append_new(
            described, json_pack("{so so so so}", "bytes", json_count(step->bytes), "planned",
                                 json_count(step->planned), "staged", json_count(step->staged),
                                 "spare", json_count(step->spare)));
    return json_pack("{so so so so so}", "path", json_text(title->path), "cutoff",
                     json_count(title->cutoff), "duration_s", json_measure(title->duration),
                     "step_s", json_measure(length), "steps", described);
}

static bool copy_named_title(struct call *call, struct title_copy *title)
{
    const char *path = call_path(call);
    return path && (title_copy_read(title, call->console->hub, path) ||
                    call_refuse(call, MHD_HTTP_NOT_FOUND, "no indexed title is at %s", path));
}

bool api_bitrate(struct call *call)
{
    struct title_copy title = {0};
    bool succeeded = copy_named_title(call, &title) && call_reply(call, describe(&title));
    title_copy_free(&title);
    return succeeded;
}

bool api_poster(struct call *call)
{
    struct console *console = call->console;
    struct title_copy title = {0};
    bool found = copy_named_title(call, &title);
    if (found) {
        posters_make(console->posters, &title, endpoint_url(&console->player_endpoint).text,
                     &call->reply);
        call->type = "image/jpeg";
        call->status = call->reply.length ? MHD_HTTP_OK : MHD_HTTP_NO_CONTENT;
    }
    title_copy_free(&title);
    return found;
}
