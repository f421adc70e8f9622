#include "replay/viewer.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>

enum { STRETCH_STRIDES = 30, NEIGHBOURS_MAX = 8 };

/* Plans deal in whole bytes, and requests in single precision. */
#define UNNOTICED_SECONDS 0.001

static inline double later(double a, double b)
{
    return a > b ? a : b;
}

static inline double due_at(const struct viewer *viewer, size_t frame)
{
    return viewer->shift + cut_end_time(viewer->cut, frame);
}

static inline uint64_t bytes_below(const struct extents *set, struct cursor *cursor,
                                   uint64_t offset)
{
    for (; cursor->index < set->count; cursor->index++) {
        struct extent item = set->items[cursor->index];
        if (item.end > offset)
            return cursor->passed + (offset > item.start ? offset - item.start : 0);
        cursor->passed += item.end - item.start;
    }
    return cursor->passed;
}

/* How many more bytes must come for a frame of the stretch to be whole. */
static inline double lacking(const struct viewer *viewer, struct cursor *cursor, size_t frame)
{
    const struct stretch *stretch = &viewer->stretch;
    uint64_t below = bytes_below(&stretch->holes, cursor, cut_end(viewer->cut, frame));
    return (double)(int64_t)below - stretch->fetched;
}

/* Draws `bytes`, or as many as come by `until`; true if that was all of them. */
static inline bool draw(struct viewer *viewer, double bytes, double until, double rate)
{
    double possible = later(until - viewer->clock, 0) * rate;
    bool is_all = bytes <= possible;
    viewer->stretch.fetched += is_all ? bytes : possible;
    viewer->clock = is_all ? viewer->clock + bytes / rate : later(until, viewer->clock);
    return is_all;
}

static inline void note_arrival(struct viewer *viewer, double time)
{
    if (viewer->frame == viewer->first) {
        double wait = later(time - viewer->began - viewer->start_delay, 0);
        viewer->start_delay += wait;
        viewer->shift += wait;
    }
    double late = time - due_at(viewer, viewer->frame);
    if (late > UNNOTICED_SECONDS) {
        viewer->stall_time += late;
        viewer->shift += late;
    }
}

/* This and the next fetch the frames before `end`, and are false if time ran out first. */
static bool fetch_each(struct viewer *viewer, size_t end, double until, double rate)
{
    for (; viewer->frame < end; viewer->frame++) {
        double bytes = lacking(viewer, &viewer->stretch.cursor, viewer->frame);
        if (bytes <= 0)
            continue;
        if (!draw(viewer, bytes, until, rate))
            return false;
        note_arrival(viewer, viewer->clock);
    }
    return true;
}

/* While the fetch is well ahead, no frame needs a look of its own. */
static bool fetch_stride(struct viewer *viewer, size_t end, double until, double rate)
{
    struct cursor ahead = viewer->stretch.cursor;
    double bytes = lacking(viewer, &ahead, end - 1);
    if (bytes > 0) {
        double due = viewer->frame >= viewer->end ? INFINITY : due_at(viewer, viewer->frame);
        bool is_safe = until <= due || bytes <= (due - viewer->clock) * rate;
        if (!is_safe || viewer->frame == viewer->first)
            return fetch_each(viewer, end, until, rate);
        if (!draw(viewer, bytes, until, rate))
            return false;
    }
    viewer->stretch.cursor = ahead;
    viewer->frame = end;
    return true;
}

/* A stride's two ends are all that is read of most, too far apart for the processor to guess. */
static inline void prefetch_stride(const struct viewer *viewer, size_t end)
{
    if (end + viewer->stride >= viewer->cut->count)
        return;
    const struct frame *frame = &viewer->cut->frames[end + viewer->stride];
    __builtin_prefetch(frame - 1);
    __builtin_prefetch(&frame[1].time);
    __builtin_prefetch(&frame->time);
}

double viewer_fetch(struct viewer *viewer, double until, double rate)
{
    struct stretch *stretch = &viewer->stretch;
    double before = stretch->fetched, read_ahead = viewer->simulation->scenario->terms.read_ahead;
    until = fmin(until, viewer->leaves_at);
    if (viewer->frame == viewer->cut->count)
        viewer->clock = later(viewer->clock, until);
    while (viewer->frame < stretch->end) {
        double allowed_at = viewer->shift + cut_start_time(viewer->cut, viewer->frame) - read_ahead;
        if (allowed_at >= until) {
            viewer->clock = later(viewer->clock, until);
            break;
        }
        viewer->clock = later(viewer->clock, allowed_at);
        size_t end = min_u64(viewer->frame + viewer->stride, stretch->end);
        prefetch_stride(viewer, end);
        if (!fetch_stride(viewer, end, until, rate))
            break;
    }
    double cost = (stretch->fetched - before) * stretch->own_share;
    viewer->origin_bytes += cost;
    return cost;
}

bool viewer_wants_turn(const struct viewer *viewer)
{
    bool is_idle = viewer->frame == viewer->cut->count && viewer->leaves_at < INFINITY;
    return viewer->clock >= viewer->leaves_at || (viewer->frame == viewer->stretch.end && !is_idle);
}

static bool find_holes(struct extents *holes, const struct extents *held, struct extent range)
{
    extents_clear(holes);
    for (size_t i = extents_seek(held, range.start);
         i < held->count && held->items[i].start < range.end; i++) {
        if (!extents_add(holes, (struct extent){range.start, held->items[i].start}))
            return false;
        range.start = held->items[i].end;
    }
    return extents_add(holes, range);
}

/* How many of the stretch's missing bytes another play has in its buffer, or is about to fetch. */
static uint64_t shared_with(const struct viewer *viewer, const struct viewer *other, double now)
{
    const struct stretch *ours = &viewer->stretch, *theirs = &other->stretch;
    if (theirs->end <= ours->first)
        return 0;
    size_t showing = max_u64(cut_frame_at_time(other->cut, now - other->shift), other->first);
    struct extent buffer = {cut_start(other->cut, min_u64(showing, theirs->first)),
                            cut_end(other->cut, theirs->end - 1)};
    return extents_bytes_within(&ours->holes, buffer);
}

/* Readers close together share one fetch, and those are the ones that arrived close together. */
static double own_share_of(const struct viewer *viewer, double now)
{
    const struct list *head = &viewer->showing->viewers;
    uint64_t missing = viewer->stretch.holes.bytes, shared = 0;
    for (int side = 0; side < 2; side++) {
        const struct list *link = &viewer->title_link;
        for (size_t i = 0; shared < missing && i < NEIGHBOURS_MAX; i++) {
            if ((link = side ? link->next : link->previous) == head)
                break;
            shared = max_u64(
                shared, shared_with(viewer, CONTAINER_OF(link, struct viewer, title_link), now));
        }
    }
    return shared ? 1 - (double)shared / (double)missing : 1;
}

static void begin_stretch(struct viewer *viewer, double now)
{
    struct stretch *stretch = &viewer->stretch;
    const struct plan *plan = viewer->showing->plan;
    bool is_watched = viewer->frame < viewer->end;
    stretch->first = viewer->frame;
    stretch->end = min_u64(viewer->frame + STRETCH_STRIDES * viewer->stride,
                           is_watched ? viewer->end : viewer->cut->count);
    struct extent range = {cut_start(viewer->cut, viewer->frame),
                           cut_end(viewer->cut, stretch->end - 1)};
    uint64_t header = extents_bytes_within(&plan->header, range);
    if (!find_holes(&stretch->holes, cache_held(viewer->title), range) ||
        (header && !extents_subtract(&stretch->holes, &plan->header)))
        viewer->simulation->out_of_memory = true;
    uint64_t missed_planned = extents_bytes_shared(&stretch->holes, &plan->staged);
    stretch->cursor = (struct cursor){0};
    stretch->fetched = 0;
    stretch->own_share = own_share_of(viewer, now);
    stretch->is_staged = !missed_planned;
    if (!is_watched)
        return;
    cache_play_range(viewer->simulation->cache, viewer->play, range, now);
    viewer->bytes += extent_length(range) - header;
    viewer->missed_bytes += stretch->holes.bytes;
    viewer->planned_bytes += extents_bytes_within(&plan->staged, range);
    viewer->missed_planned_bytes += missed_planned;
}

static void end_stretch(struct viewer *viewer, double now)
{
    struct extents *holes = &viewer->stretch.holes;
    if (viewer->frame < viewer->stretch.end)
        extents_remove(holes, (struct extent){cut_start(viewer->cut, viewer->frame), UINT64_MAX});
    if (holes->count)
        cache_offer(viewer->simulation->cache, viewer->title, holes, now);
    extents_clear(holes);
}

bool viewer_take_turn(struct viewer *viewer, double now)
{
    end_stretch(viewer, now);
    if (viewer->frame == viewer->end)
        viewer->leaves_at = due_at(viewer, viewer->end - 1);
    if (viewer->clock >= viewer->leaves_at)
        return false;
    if (viewer->frame < viewer->cut->count)
        begin_stretch(viewer, now);
    return true;
}

/* A player reads the header first, so what is missing of it comes before the first stretch. */
static void read_header(struct viewer *viewer, double now)
{
    const struct extents *header = &viewer->showing->plan->header;
    uint64_t missed = header->bytes - cache_title_usage(viewer->title).header;
    viewer->bytes += header->bytes;
    viewer->planned_bytes += header->bytes;
    viewer->missed_bytes += missed;
    viewer->missed_planned_bytes += missed;
    viewer->stretch.cursor.passed = missed;
    viewer->stretch.is_staged &= !missed;
    if (missed)
        cache_offer(viewer->simulation->cache, viewer->title, header, now);
}

static void choose_frames(struct viewer *viewer, const struct record *request)
{
    const struct cut *cut = viewer->cut;
    double start = (double)request->start * (1 + (double)FLT_EPSILON) + UNNOTICED_SECONDS;
    if (request->start > 0)
        viewer->first = cut_key_before(cut, cut_frame_at_time(cut, start));
    double stop = cut_start_time(cut, viewer->first) + request->seconds - UNNOTICED_SECONDS;
    viewer->end = request->seconds > 0 ? max_u64(cut_frame_at_time(cut, stop), viewer->first) + 1
                                       : cut->count;
    viewer->frame = viewer->first;
    /* The limit on read-ahead is applied once a stride, so a stride must be short beside it. */
    double seconds = fmin(1, viewer->simulation->scenario->terms.read_ahead / 30);
    viewer->stride = (size_t)fmax(1, (double)cut->count / fmax(cut_duration(cut), 1) * seconds);
}

struct viewer *viewer_arrive(struct simulation *simulation, const struct record *request,
                             bool counts)
{
    struct viewer *viewer = malloc(sizeof *viewer);
    if (!viewer)
        return NULL;
    const struct plan_terms *terms = &simulation->scenario->terms;
    double now = request->time;
    *viewer = (struct viewer){.simulation = simulation,
                              .cut = &simulation->workload->cuts[request->title],
                              .showing = &simulation->showings[request->title],
                              .title = simulation->titles[request->title],
                              .began = now,
                              .leaves_at = INFINITY,
                              .clock = now + terms->latency,
                              .counts = counts,
                              .start_delay = terms->start_delay};
    choose_frames(viewer, request);
    viewer->shift = now + terms->start_delay - cut_start_time(viewer->cut, viewer->first);
    list_append(&viewer->showing->viewers, &viewer->title_link);
    cache_pin(simulation->cache, viewer->title);
    viewer->play = cache_play_begin(simulation->cache, viewer->title, now);
    simulation->out_of_memory |= !viewer->play;
    begin_stretch(viewer, now);
    read_header(viewer, now);
    return viewer;
}

double viewer_waited(const struct viewer *viewer, double now)
{
    if (viewer->frame >= viewer->end)
        return 0;
    return viewer->start_delay + viewer->stall_time + later(now - due_at(viewer, viewer->frame), 0);
}

static void add_to_tally(const struct viewer *viewer, struct tally *tally, double now)
{
    tally->requests++;
    tally->hits += !viewer->missed_planned_bytes;
    tally->stalled += viewer->stall_time > 0 || viewer->abandoned;
    tally->abandoned += viewer->abandoned;
    tally->bytes += (double)viewer->bytes;
    tally->cached_bytes += (double)(viewer->bytes - viewer->missed_bytes);
    tally->origin_bytes += viewer->origin_bytes;
    if (viewer->planned_bytes) {
        tally->staged_requests++;
        tally->staged_hits +=
            1 - (double)viewer->missed_planned_bytes / (double)viewer->planned_bytes;
    }
    tally->stall_time += viewer->stall_time;
    tally->start_delay += viewer->start_delay;
    tally->stream_time += now - viewer->began;
    tally->last_time = later(tally->last_time, now);
}

void viewer_leave(struct viewer *viewer, double now)
{
    struct simulation *simulation = viewer->simulation;
    viewer->abandoned = viewer->frame < viewer->end;
    if (viewer->abandoned)
        note_arrival(viewer, now);
    end_stretch(viewer, now);
    cache_play_end(simulation->cache, viewer->play, now);
    cache_unpin(simulation->cache, viewer->title, now);
    if (viewer->counts)
        add_to_tally(viewer, &simulation->tally, now);
    list_remove(&viewer->title_link);
    extents_free(&viewer->stretch.holes);
    free(viewer);
}
