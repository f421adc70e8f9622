#include "stream/schedule.h"

#include "stream/fill.h"
#include "stream/piece.h"
#include "stream/reach.h"

enum { RETRIES_MAX = 3 }; /* before a reply's head has gone out, when an error can still be told */

#define TICK 0.05 /* between looks at a stream that has all that it may fetch */
#define LAG 0.2   /* seconds behind its cutoff that are more than jitter */

/* A job reads nothing: its position is simply the first byte that it still lacks. */
static void advance_job(struct stream *stream)
{
    for (;;) {
        struct extent rest = {stream->range.start, stream->limit};
        struct extent wanted = extents_first_run(stream->wanted, rest);
        struct extent gap = extents_first_gap(&stream->title->present, wanted);
        stream->range.start = gap.start;
        if (extent_length(gap) || !extent_length(wanted))
            return;
    }
}

/* A request from inside a unit is no seek but a player resuming, with an unknown amount in hand.
 * Its clock is then a guess, and is believed only if the link has fallen behind the cutoff too. */
static bool is_late(const struct stream *stream, double now)
{
    const struct plan *plan = stream->title->plan;
    double due = stream->began + plan->terms.start_delay + plan_time_at(plan, stream->range.start) -
                 plan_time_at(plan, stream->start);
    bool has_resumed =
        plan->unit_count && plan->units[plan_unit_at(plan, stream->start)].offset < stream->start;
    return now > due && (!has_resumed || now > stream->pace.free_at + LAG);
}

static void note_blockage(struct stream *stream, double now)
{
    uint64_t position = stream->range.start;
    if (stream->blocked_at != position) {
        stream->blocked_at = position;
        stream->blocked_since = now;
    }
    if (!stream->is_waiting || !stream->is_paced || !stream->title->plan)
        return;
    bool was_late = stream->is_late;
    stream->is_late = is_late(stream, now);
    stream->hub->counters.late_deliveries += stream->is_late && !was_late;
}

/* For a stream whose very next byte nobody is fetching. */
static bool give_up(struct stream *stream, double now)
{
    const struct title *title = stream->title;
    bool can_look_again = !stream->is_committed && !stream->reply.is_relayed;
    if (!title_is_joinable(title) && !fill_leading_to(title, stream->range.start)) {
        stream->should_look_again = can_look_again;
        if (title->replaced)
            walk_fail(stream, 502, "the file has changed at the origin");
        else
            walk_fail(stream, 502, "the origin's reply broke off, and cannot be resumed safely");
    } else if (stream->is_refused) {
        stream->should_look_again = can_look_again; /* to pass the origin's own refusal on */
        walk_fail(stream, 502, "%s", stream->reason.text);
    } else if (stream->failures > 0 && !fill_leading_to(title, stream->range.start) &&
               (now - stream->blocked_since > stream->hub->settings.origin_timeout ||
                (!stream->is_committed && stream->failures > RETRIES_MAX))) {
        walk_fail(stream, stream->has_timed_out ? 504 : 502, "the origin failed: %s",
                  stream->reason.text);
    }
    return stream->failure_status;
}

static bool can_fetch(const struct stream *stream, struct extent gap)
{
    return fill_leading_to(stream->title, gap.start) ||
           (title_is_joinable(stream->title) && !stream->is_refused);
}

/* Makes at most one request, so that streams take turns. Returns when to look again. */
static double visit(struct stream *stream, double now)
{
    struct title *title = stream->title;
    if (stream->wanted)
        advance_job(stream);
    struct extent ahead = {stream->range.start, min_u64(stream->limit, title->size)};
    if (title_has(title, ahead))
        return INFINITY;
    if (!title_has_byte(title, stream->range.start)) {
        note_blockage(stream, now);
        fills_overtake(stream);
    }
    stream->reach = reach_of(stream, now);
    struct extent gap = fills_next_gap(stream, ahead);
    if (!extent_length(gap) || gap.start >= stream->reach) {
        stream->pace.free_at = fmax(stream->pace.free_at, now); /* time that it had no use for */
        return now + TICK;
    }
    if (gap.start == stream->range.start && give_up(stream, now))
        return INFINITY;
    if (!can_fetch(stream, gap) || stream->is_held_back)
        return now + TICK;
    if (now < stream->retry_at)
        return fmin(stream->retry_at, now + TICK);
    return fmin(piece_request(stream, gap, now), now + TICK);
}

double schedule_run(struct hub *hub, double now)
{
    double next = INFINITY;
    struct list served; /* go to the back, so that a busy link is shared round */
    list_init(&served);
    list_each_safe (struct stream, stream, &hub->schedule, in_schedule) {
        if (stream->due <= now) {
            stream->due = visit(stream, now);
            if (stream->due == INFINITY)
                list_remove(&stream->in_schedule);
            else if (stream->due <= now)
                list_append(&served, &stream->in_schedule);
        }
        next = fmin(next, stream->due);
    }
    list_append_all(&hub->schedule, &served);
    return next;
}
