#include "stream/rest.h"

#include "base/clock.h"
#include "stream/buffer.h"
#include "stream/fill.h"

enum { RESTS_MAX = 4 }; /* for one play, which may be reading in several places */

#define STRIDE_SLACK (64 * KIB) /* between one range and the next, for a player in stride */
#define STRIDE_MIN (16 * KIB)   /* a shorter range is a probe */

static bool is_resting_in(const struct stream *stream, const struct play *play)
{
    return stream->is_resting && stream->play == play;
}

static void make_room(const struct stream *stream)
{
    struct stream *oldest = NULL;
    unsigned count = 0;
    list_each (struct stream, other, &stream->title->streams, in_title) {
        if (!is_resting_in(other, stream->play))
            continue;
        if (!oldest || other->rested_at < oldest->rested_at)
            oldest = other;
        count++;
    }
    if (count >= RESTS_MAX)
        walk_destroy(oldest);
}

static bool is_worth_resting(const struct stream *stream)
{
    const struct title *title = stream->title;
    if (!title || !stream->play || stream->play->title != title || !stream->play->is_current)
        return false;
    struct extent ahead = {stream->range.start, title->size};
    return !(title->flags & TITLE_PLAYLIST) && extent_length(ahead) && title_is_joinable(title) &&
           !title->retired && !stream->failure_status && !stream->hub->stopping &&
           !(list_is_empty(&title->buffers) && title_has(title, ahead));
}

void rest_or_destroy(struct stream *stream)
{
    if (!is_worth_resting(stream)) {
        walk_destroy(stream);
        return;
    }
    make_room(stream);
    walk_leave_top(stream);
    stream->wake = NULL;
    stream->is_waiting = false;
    stream->is_resting = true;
    stream->rested_at = clock_now();
    list_append(&stream->hub->resting_streams, &stream->in_rest);
    bool is_in_stride = stream->limit > stream->range.end && !extent_length(stream->range);
    if (!is_in_stride)
        walk_stand_down(stream);
    buffers_review(stream->title);
}

static bool leads_to(const struct stream *resting, uint64_t offset)
{
    return offset >= resting->start &&
           offset <= max_u64(resting->range.start + STRIDE_SLACK, resting->claimed_to);
}

static void inherit(struct stream *stream, struct stream *resting)
{
    uint64_t from = resting->range.start, to = stream->range.start;
    stream->claimed_to = max_u64(stream->claimed_to, resting->claimed_to);
    fills_disown(resting, stream);
    if (extent_length(resting->range) || to + STRIDE_SLACK < from || to > from + STRIDE_SLACK ||
        from - resting->start < STRIDE_MIN)
        return;
    stream->limit = stream->title->size;
    stream->start = min_u64(resting->start, to);
    stream->began = resting->began;
    stream->pace = resting->pace;
    stream->meter = resting->meter;
    stream->is_eager = resting->is_eager;
    walk_enlist(stream);
}

void rest_take_over(struct stream *stream)
{
    struct stream *closest = NULL;
    if (stream->play->streams == 1)
        return;
    list_each (struct stream, other, &stream->title->streams, in_title) {
        if (is_resting_in(other, stream->play) && leads_to(other, stream->range.start))
            closest = other;
    }
    if (closest) {
        inherit(stream, closest);
        walk_destroy(closest);
        return;
    }
    /* A seek: what was being fetched for the old place would only be in the way. */
    list_each (struct stream, other, &stream->title->streams, in_title) {
        if (is_resting_in(other, stream->play))
            walk_stand_down(other);
    }
}

void rests_expire(struct hub *hub, double time)
{
    list_each_safe (struct stream, stream, &hub->resting_streams, in_rest) {
        if (stream->rested_at >= time)
            return;
        walk_destroy(stream);
    }
}
