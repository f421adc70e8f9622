#include "stream/staging_run.h"

#include "base/clock.h"
#include "base/units.h"
#include "media/index/index.h"
#include "stream/buffer.h"
#include "stream/entry.h"
#include "stream/examine.h"
#include "stream/lookup.h"
#include "stream/programme.h"

enum { EXAMINATIONS_MAX = 2, PASSES_MAX = 3 };

#define CHECK_INTERVAL 0.25
#define FILE_PROBE (64 * KIB)
#define SHORT_PROBE (4 * KIB) /* of a segment only the size is wanted at first */

bool staging_run_begin(struct staging_run *run, struct hub *hub, struct request *request,
                       struct title *title)
{
    struct stream *stream = run->stream = walk_create(hub, request, ROLE_JOB);
    if (!stream)
        return false;
    stream->wanted = &run->wanted;
    bool is_link_busy = request->origin && clock_now() < request->origin->strained_until;
    stream->first_piece = run->is_at_segment || is_link_busy ? SHORT_PROBE : FILE_PROBE;
    walk_wake_pump(stream);
    run->step = title ? STEP_PLAN : STEP_LOOKUP;
    if (title)
        walk_attach(stream, title);
    else
        lookup_begin(stream);
    return true;
}

void staging_run_end(struct staging_run *run)
{
    if (run->stream)
        walk_destroy(run->stream);
    run->stream = NULL;
    extents_free(&run->scope);
    extents_free(&run->wanted);
}

static enum job_state failed(struct failure *failure, const char *reason)
{
    failure_set(failure, "%s", reason);
    return JOB_FAILED;
}

static void fetch_wanted(struct staging_run *run)
{
    walk_seek(run->stream, (struct extent){0, run->stream->title->size});
    walk_enlist(run->stream);
}

static enum job_state take_title(struct staging_run *run, struct failure *failure)
{
    const struct stream *stream = run->stream;
    const struct title *title = stream->title;
    if (stream->reply.status != 200) {
        failure_set(failure, "the origin answered with status %u", stream->reply.status);
        return JOB_FAILED;
    }
    if (stream->reply.is_relayed)
        return failed(failure, "the origin does not allow it to be stored");
    bool is_sized = title->size != SIZE_UNKNOWN;
    run->bytes_total = is_sized ? title->size : 0;
    extents_clear(&run->wanted);
    extents_add(&run->wanted, (struct extent){0, is_sized ? MEDIA_SNIFF_BYTES : SIZE_UNKNOWN});
    fetch_wanted(run);
    run->step = STEP_PLAN;
    return JOB_RUNNING;
}

/* False while the title's length, its frames or its plan are still to come. */
static bool plan_is_settled(struct staging_run *run)
{
    struct stream *stream = run->stream;
    struct title *title = stream->title;
    if (title->size == SIZE_UNKNOWN || title->is_scouted || list_is_linked(&title->in_plan) ||
        stream->range.start < min_u64(stream->limit, title->size))
        return false;
    if (run->examinations++ < EXAMINATIONS_MAX)
        examine_title(title, stream->request);
    return !title->is_scouted && !list_is_linked(&title->in_plan);
}

static enum job_state begin_pass(struct staging_run *run, struct failure *failure)
{
    struct title *title = run->stream->title;
    uint64_t capacity = hub_capacity(&title->hub->settings);
    run->bytes_total = title_planned_bytes(title, (struct extent){0, title->size});
    if (run->is_survey)
        return JOB_DONE;
    if (run->bytes_total > capacity && !run->is_top_up) {
        failure_set(failure, "it needs %s, and the cache has room for %s",
                    units_size(run->bytes_total).text, units_size(capacity).text);
        return JOB_FAILED;
    }
    examine_offer_present(title);
    if (!entry_list_missing(title, &run->wanted) ||
        (run->is_top_up && !extents_intersect(&run->wanted, &run->scope)))
        return failed(failure, "out of memory");
    fetch_wanted(run);
    run->passes++;
    run->step = STEP_FETCH;
    return JOB_RUNNING;
}

/* Bytes that the job has passed and that are nowhere to be found were refused by the engine. */
static bool is_being_refused(const struct staging_run *run)
{
    const struct stream *stream = run->stream;
    struct extents passed = {0}, missing = {0};
    bool is_refused =
        extents_slice(&passed, &run->wanted, (struct extent){0, stream->range.start}) &&
        extents_subtract(&passed, &stream->title->present) && passed.count &&
        entry_list_missing(stream->title, &missing) && extents_bytes_shared(&passed, &missing) > 0;
    extents_free(&passed);
    extents_free(&missing);
    return is_refused;
}

static enum job_state watch_fetch(struct staging_run *run, double now, struct failure *failure)
{
    const struct stream *stream = run->stream;
    const struct title *title = stream->title;
    if (stream->range.start >= title->size) {
        run->stored_by = title->hub->rounds + 2; /* the one under way may have missed it */
        run->step = STEP_STORE;
        hub_wake_keeper(title->hub);
    } else if (now - run->checked_at >= CHECK_INTERVAL) {
        run->checked_at = now;
        uint64_t lack = run->wanted.bytes - extents_bytes_shared(&run->wanted, &title->present);
        run->bytes_done = run->bytes_total - min_u64(run->bytes_total, lack);
        if (is_being_refused(run))
            return failed(failure, STAGING_NO_ROOM);
    }
    return JOB_RUNNING;
}

static enum job_state watch_store(struct staging_run *run, struct failure *failure)
{
    struct title *title = run->stream->title;
    struct extents missing = {0};
    if (run->is_top_up)
        return JOB_DONE;
    if (title->hub->rounds < run->stored_by || !buffers_have_stored(title, &run->wanted)) {
        hub_wake_keeper(title->hub);
        return JOB_RUNNING;
    }
    bool is_listed = entry_list_missing(title, &missing);
    bool is_whole = is_listed && !missing.count;
    bool plan_has_changed = extents_bytes_shared(&missing, &run->wanted) < missing.bytes;
    extents_free(&missing);
    if (is_whole) {
        run->bytes_done = run->bytes_total;
        return JOB_DONE;
    }
    return plan_has_changed && run->passes < PASSES_MAX ? begin_pass(run, failure)
                                                        : failed(failure, STAGING_NO_ROOM);
}

static enum job_state check_health(struct staging_run *run, struct failure *failure)
{
    struct stream *stream = run->stream;
    struct title *title = stream->title;
    if (stream->failure_status && stream->should_look_again && !run->is_top_up) {
        run->step = STEP_LOOKUP;
        lookup_again(stream);
        return JOB_RUNNING;
    }
    if (stream->failure_status)
        return failed(failure, stream->reason.text);
    if (hub_disk_is_faulty(stream->hub))
        return failed(failure, stream->hub->disk_fault.text);
    if (!title || run->step == STEP_LOOKUP)
        return JOB_RUNNING;
    if (title->retired)
        return failed(failure, title->replaced ? "the file has changed at the origin"
                                               : "it was purged, or is too long to keep");
    if (title->entry && !run->is_top_up && !stream->is_demanding) {
        cache_demand_begin(stream->hub->cache, title->entry, clock_wall());
        stream->is_demanding = true;
    }
    return JOB_RUNNING;
}

/* What matters of a playlist is where it leads, whether or not it may be stored. */
static enum job_state await_programme(struct staging_run *run)
{
    struct title *title = run->stream->title;
    if (title->is_scouted)
        return JOB_RUNNING;
    return run->examinations++ >= EXAMINATIONS_MAX ||
                   programme_is_ready(title, run->stream->request)
               ? JOB_DONE
               : JOB_RUNNING;
}

enum job_state staging_run_advance(struct staging_run *run, double now, struct failure *failure)
{
    const struct title *title = run->stream->title;
    if (title && (title->flags & TITLE_PLAYLIST) && !run->is_at_segment)
        return await_programme(run);
    if (check_health(run, failure) == JOB_FAILED)
        return JOB_FAILED;
    if (!run->stream->title)
        return JOB_RUNNING;
    switch (run->step) {
    case STEP_LOOKUP:
        return take_title(run, failure);
    case STEP_PLAN:
        if (run->stream->title->indexing)
            run->bytes_done = min_u64(run->bytes_total, run->stream->title->passed.bytes);
        return plan_is_settled(run) ? begin_pass(run, failure) : JOB_RUNNING;
    case STEP_FETCH:
        return watch_fetch(run, now, failure);
    case STEP_STORE:
        return watch_store(run, failure);
    }
    return JOB_RUNNING;
}
