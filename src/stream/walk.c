#include "stream/walk.h"

#include "base/clock.h"
#include "stream/buffer.h"
#include "stream/escort.h"
#include "stream/fill.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

struct stream *walk_create(struct hub *hub, struct request *request, enum stream_role role)
{
    struct stream *stream = malloc(sizeof *stream);
    if (!stream)
        return NULL;
    *stream = (struct stream){
        .hub = hub,
        .request = request_hold(request),
        .role = role,
        .is_background = role == ROLE_JOB,
        .began = clock_now(),
    };
    return stream;
}

void walk_destroy(struct stream *stream)
{
    list_remove(&stream->in_lookup);
    list_remove(&stream->in_rest);
    walk_detach(stream);
    request_release(stream->request);
    free(stream);
}

void walk_attach(struct stream *stream, struct title *title)
{
    stream->title = title_hold(title);
    list_append(&title->streams, &stream->in_title);
    stream->is_pinning = title->entry;
    if (title->entry)
        cache_pin(stream->hub->cache, title->entry);
    stream->is_paced = title_engine_plan(title);
    stream->is_eager = !stream->is_paced;
    stream->pace.free_at = clock_now();
    stream->blocked_at = UINT64_MAX;
}

void walk_let_go(struct stream *stream)
{
    struct cache *cache = stream->hub->cache;
    if (stream->is_demanding)
        cache_demand_end(cache, stream->title->entry);
    if (stream->is_pinning)
        cache_unpin(cache, stream->title->entry, clock_wall());
    stream->is_pinning = stream->is_demanding = false;
}

void walk_stand_down(struct stream *stream)
{
    stream->is_passive = true;
    list_remove(&stream->in_schedule);
    fills_disown(stream, NULL);
    walk_let_go(stream);
}

void walk_leave_top(struct stream *stream)
{
    if (stream->play)
        stream->play->readers_from_top -= stream->is_from_top;
    stream->is_from_top = false;
}

static void leave_title(struct stream *stream)
{
    struct title *title = stream->title;
    walk_stand_down(stream);
    list_remove(&stream->in_title);
    walk_leave_top(stream);
    if (stream->escort && stream->role == ROLE_PLAYER) {
        stream->escort->readers--;
        stream->escort = NULL;
    }
    if (stream->play)
        play_leave(stream->play);
    buffers_review(title);
    if (title->retired && list_is_empty(&title->streams))
        windows_mark_dirty(title, EXTENT_ALL); /* for the segments that were kept open for it */
    title_release(title);
}

void walk_detach(struct stream *stream)
{
    if (stream->title)
        leave_title(stream);
    head_release(stream->reply.head);
    fields_free(&stream->reply.personal);
    blob_release(stream->substitute);
    stream->substitute = NULL;
    stream->has_programme = false;
    stream->reply.head = NULL;
    stream->title = NULL;
    stream->play = NULL;
    stream->is_passive = false;
}

void walk_seek(struct stream *stream, struct extent range)
{
    stream->range = range;
    stream->start = stream->claimed_to = range.start;
    stream->limit = range.end;
    if (!title_has(stream->title, range))
        walk_enlist(stream);
}

bool walk_title_is_busy(const struct title *title)
{
    list_each (struct fill, fill, &title->fills, in_title) {
        if (fill->claim.count)
            return true;
    }
    list_each (struct stream, stream, &title->streams, in_title) {
        if (list_is_linked(&stream->in_schedule))
            return true;
    }
    return false;
}

struct pace *walk_pace(struct stream *stream)
{
    return stream->escort ? &stream->escort->pace : &stream->pace;
}

void walk_enlist(struct stream *stream)
{
    if (stream->is_passive || stream->failure_status)
        return;
    if (!list_is_linked(&stream->in_schedule))
        list_append(&stream->hub->schedule, &stream->in_schedule);
    stream->due = 0;
    hub_wake_pump(stream->hub);
}

void walk_enlist_all(struct title *title)
{
    list_each (struct stream, stream, &title->streams, in_title)
        walk_enlist(stream);
}

void walk_reconsider(struct title *title)
{
    list_each (struct stream, stream, &title->streams, in_title) {
        if (!title_has(title, stream->range))
            walk_enlist(stream);
    }
    walk_wake_ready(title);
}

static void ring_pump(void *hub)
{
    hub_wake_pump(hub);
}

void walk_wake_pump(struct stream *stream)
{
    stream->wake = ring_pump;
    stream->context = stream->hub;
    stream->is_waiting = true;
}

void walk_wake(struct stream *stream)
{
    if (!stream->is_waiting)
        return;
    stream->is_waiting = false;
    stream->waited_at = clock_now();
    if (stream->wake)
        stream->wake(stream->context);
}

void walk_wake_ready(struct title *title)
{
    list_each (struct stream, stream, &title->streams, in_title) {
        uint64_t position = stream->range.start;
        if (stream->is_waiting && (position >= title->size || title_has_byte(title, position)))
            walk_wake(stream);
    }
}

void walk_fail(struct stream *stream, unsigned status, const char *format, ...)
{
    struct failure reason; /* the arguments may include the old one */
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(reason.text, sizeof reason.text, format, arguments);
    va_end(arguments);
    stream->reason = reason;
    stream->failure_status = status;
    list_remove(&stream->in_schedule);
    walk_wake(stream);
}

enum stream_result walk_peek(struct stream *stream, struct span *span, bool *from_cache)
{
    struct title *title = stream->title;
    struct extent wanted = stream->range;
    if (!stream->substitute)
        wanted.end = min_u64(wanted.end, title->size);
    if (!extent_length(wanted))
        return STREAM_END;
    if (stream->substitute) {
        *span = (struct span){blob_hold(stream->substitute), wanted.start, extent_length(wanted)};
        *from_cache = !stream->reply.is_stored && !stream->reply.is_relayed;
        return STREAM_READY;
    }
    double filled_at;
    enum window_reading reading = window_read(title, wanted, span, &filled_at);
    if (reading == WINDOW_READ) {
        *from_cache = filled_at < stream->began;
        return STREAM_READY;
    }
    if (reading == WINDOW_ABSENT && stream->failure_status)
        return STREAM_FAILED;
    if (reading == WINDOW_ABSENT)
        walk_enlist(stream);
    stream->is_waiting = true;
    return STREAM_WAIT;
}

void walk_advance(struct stream *stream, uint64_t length)
{
    struct title *title = stream->title;
    uint64_t from = stream->range.start, to = stream->range.start += length;
    if (from / WINDOW_SIZE == to / WINDOW_SIZE && from != stream->start)
        return;
    uint64_t next = round_up(to + 1, WINDOW_SIZE);
    if (next < stream->range.end) /* so that it need not wait there */
        window_prepare(window_find(title, next));
    if (from / WINDOW_SIZE != to / WINDOW_SIZE)
        buffers_review(title);
}
