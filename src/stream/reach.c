#include "stream/reach.h"

#include "base/log.h"
#include "base/units.h"
#include "stream/buffer.h"

enum { STAGED_LOOKAHEAD = 8, REACH_STEPS = 8 };

#define REACH_FLOOR (256 * KIB)
#define REACH_AT_FIRST (512 * KIB)
#define REACH_OF_JOB (16 * MIB)
#define SHORTAGE_LOG_INTERVAL 60.0

/* Where the stream has as many of the origin's bytes ahead of it as its plan counts on. */
static uint64_t planned_reach(const struct stream *stream)
{
    const struct title *title = stream->title;
    struct extent ahead = {stream->range.start, stream->range.start};
    for (uint64_t step = 0, lack = title->plan->buffer_need; lack && step < REACH_STEPS; step++) {
        ahead = (struct extent){ahead.end, ahead.end + lack};
        lack = title_planned_bytes(title, ahead);
    }
    return ahead.end;
}

static uint64_t full_reach(const struct stream *stream)
{
    const struct plan *plan = stream->title->plan;
    double read_ahead = stream->hub->settings.read_ahead;
    uint64_t position = stream->range.start;
    if (!plan)
        return position + (uint64_t)((double)title_cutoff(stream->title) / 8 * read_ahead);
    return max_u64(plan_offset_at(plan, plan_time_at(plan, position) + read_ahead),
                   planned_reach(stream));
}

/* An unpaced stream earns its read-ahead, so that a player that probes and leaves costs little. */
static uint64_t earned_reach(const struct stream *stream, double now)
{
    double rate = (double)title_cutoff(stream->title) / 8;
    uint64_t position = stream->range.start, read = position - min_u64(position, stream->start);
    return position + REACH_AT_FIRST + read + (uint64_t)(2 * rate * (now - stream->began));
}

static void note_shortage(struct hub *hub, double now)
{
    hub->counters.buffer_shortages++;
    if (hub->shortage_logged && now - hub->shortage_logged < SHORTAGE_LOG_INTERVAL)
        return;
    hub->shortage_logged = now;
    log_warning("read-ahead has used up its %s, so plays may stall; raise --buffer-size",
                units_size(hub->buffer_bytes).text);
}

static uint64_t affordable_reach(struct stream *stream, double now)
{
    double pressure = buffers_pressure(stream->hub);
    uint64_t position = stream->range.start;
    if (pressure < BUFFER_PRESSURE_HIGH)
        return stream->role == ROLE_JOB ? position + REACH_OF_JOB : full_reach(stream);
    if (!stream->is_paced || !stream->title->plan || stream->role != ROLE_PLAYER)
        return position;
    uint64_t needed = planned_reach(stream);
    bool was_short = stream->is_short;
    stream->is_short = pressure >= 1 && min_u64(needed, stream->limit) >
                                            max_u64(position + REACH_FLOOR, stream->claimed_to);
    if (stream->is_short && !was_short)
        note_shortage(stream->hub, now);
    return pressure < 1 ? needed : position;
}

uint64_t reach_of(struct stream *stream, double now)
{
    uint64_t reach = affordable_reach(stream, now);
    if (!stream->is_paced && stream->role == ROLE_PLAYER)
        reach = min_u64(reach, earned_reach(stream, now));
    if (!stream->is_paced) /* a fast link brings what was asked for before the pressure shows */
        reach = min_u64(reach, stream->range.start + stream->hub->settings.buffer_size / 2);
    reach = max_u64(reach, stream->range.start + REACH_FLOOR);
    return min_u64(reach, min_u64(stream->limit, stream->title->size));
}

/* Where the staged bytes ahead are missing, the plan's promise is void and only speed can help. */
bool reach_is_paced(const struct stream *stream, uint64_t offset)
{
    const struct title *title = stream->title;
    const struct plan *plan = title_engine_plan(title);
    if (!plan || stream->is_eager || (stream->role != ROLE_PLAYER && stream->role != ROLE_ESCORT))
        return false;
    const struct extents *staged = &plan->staged;
    const struct extents *at_hand =
        title->rendition ? cache_held(title->rendition->entry) : &title->present;
    uint64_t place = title_base(title) + offset;
    size_t first = extents_seek(staged, place);
    first += first < staged->count && staged->items[first].start <= place;
    if (first == staged->count)
        return stream->is_paced && !title_planned_bytes(title, (struct extent){offset, offset + 1});
    for (size_t i = first; i < staged->count && i < first + STAGED_LOOKAHEAD; i++) {
        if (extent_length(extents_first_run(at_hand, staged->items[i])))
            return true;
    }
    return false;
}
