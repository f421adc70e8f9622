#include "stream/stream.h"

#include "base/log.h"
#include "stream/atlas.h"
#include "stream/lookup.h"
#include "stream/programme.h"
#include "stream/rest.h"

static void begin(struct stream *stream)
{
    struct request *request = stream->request;
    if (stream->manner.look)
        stream->manner.look(stream, stream->manner.context);
    else if (!request_route(stream->hub, request))
        walk_fail(stream, 503, "out of memory");
    else if (!request->origin)
        walk_fail(stream, 404, "no origin is set for this path");
    else if (request_loops(stream->hub, request))
        walk_fail(stream, 508, "this request has been here before: the origin leads back to weir");
    else
        lookup_begin(stream);
}

struct stream *stream_open(struct hub *hub, struct request *request, stream_waker *wake,
                           void *context)
{
    return stream_open_with(hub, request, wake, context, (struct stream_manner){0});
}

struct stream *stream_open_with(struct hub *hub, struct request *request, stream_waker *wake,
                                void *context, struct stream_manner manner)
{
    struct stream *stream = walk_create(hub, request, ROLE_PLAYER);
    if (!stream)
        return NULL;
    stream->wake = wake;
    stream->context = context;
    stream->manner = manner;
    hub_lock(hub);
    if (!manner.is_inner) {
        hub->counters.requests++;
        hub->stream_count++;
        list_append(&hub->readers, &stream->in_readers);
    }
    begin(stream);
    hub_unlock(hub);
    return stream;
}

static void deliver(struct stream *stream, const struct span *span, bool from_cache)
{
    struct counters *counters = &stream->hub->counters;
    uint64_t position = stream->range.start;
    *(from_cache ? &stream->bytes_from_cache : &stream->bytes_from_origin) += span->length;
    if (!stream->manner.is_inner)
        *(from_cache ? &counters->bytes_from_cache : &counters->bytes_from_origin) += span->length;
    const struct title *title = stream->title;
    if (stream->play && stream->play->title == (title->rendition ? title->rendition : title))
        play_serve(stream->play,
                   title_spread(title, (struct extent){position, position + span->length}),
                   from_cache);
    walk_advance(stream, span->length);
}

static enum stream_result read_first(struct stream *stream, struct span *span)
{
    bool from_cache = true;
    if (!stream->title)
        return stream->failure_status ? STREAM_FAILED : STREAM_WAIT;
    if ((stream->title->flags & TITLE_PLAYLIST) && !stream->has_programme) {
        if (!programme_is_ready(stream->title, stream->request))
            return STREAM_WAIT;
        programme_apply(stream);
    }
    if (!stream->reply.has_body)
        return STREAM_END;
    bool is_glanced = !stream->substitute && window_glance(stream->title, stream->range, span);
    enum stream_result result = is_glanced ? STREAM_READY : walk_peek(stream, span, &from_cache);
    if (result != STREAM_READY)
        return result;
    if (span->length < extent_length(stream->range) || stream->reply.ranges.count > 1)
        span->length = min_u64(span->length, SPAN_MAX);
    deliver(stream, span, from_cache);
    return result;
}

static void turn_into_failure(struct stream *stream)
{
    walk_detach(stream);
    stream->reply = (struct reply){.status = stream->failure_status,
                                   .error = stream->reason.text,
                                   .forwarded = stream->reply.forwarded};
}

static void commit(struct stream *stream)
{
    struct counters *counters = &stream->hub->counters;
    uint64_t *const tallies[] = {[OUTCOME_HIT] = &counters->hits,
                                 [OUTCOME_PARTIAL] = &counters->partial_hits,
                                 [OUTCOME_MISS] = &counters->misses,
                                 [OUTCOME_PASS] = &counters->passes,
                                 [OUTCOME_REFUSED] = NULL};
    uint64_t *tally = tallies[reply_outcome(&stream->reply)];
    if (tally && !stream->manner.is_inner)
        ++*tally;
    stream->is_committed = true;
}

const struct reply *stream_reply(struct stream *stream, struct span *first)
{
    *first = (struct span){0};
    hub_lock(stream->hub);
    enum stream_result result;
    while ((result = read_first(stream, first)) == STREAM_FAILED && stream->should_look_again)
        lookup_again(stream);
    if (result == STREAM_FAILED)
        turn_into_failure(stream);
    stream->is_waiting = result == STREAM_WAIT;
    if (result != STREAM_WAIT)
        commit(stream);
    hub_unlock(stream->hub);
    return result == STREAM_WAIT ? NULL : &stream->reply;
}

enum stream_result stream_read(struct stream *stream, struct extent wanted, struct span *span)
{
    struct hub *hub = stream->hub;
    bool from_cache;
    hub_lock(hub);
    if (wanted.start != stream->range.start || wanted.end != stream->range.end)
        walk_seek(stream, wanted);
    enum stream_result result = walk_peek(stream, span, &from_cache);
    if (result == STREAM_READY) {
        span->length = min_u64(span->length, SPAN_MAX);
        deliver(stream, span, from_cache);
    }
    hub->counters.cut_replies += result == STREAM_FAILED;
    hub_unlock(hub);
    if (result == STREAM_FAILED) /* A failed stream's reason and request no longer change. */
        log_warning("the reply for %s was cut at byte %ju: %s", stream->request->key.data,
                    (uintmax_t)wanted.start, stream->reason.text);
    return result;
}

void stream_distrust(struct stream *stream)
{
    hub_lock(stream->hub);
    list_each (struct window, window, &stream->title->windows, in_title) {
        if (!window->nameless) {
            window->is_verified = false;
            window_set_file(window, NULL);
        }
    }
    hub_unlock(stream->hub);
}

static bool is_segmented(const struct title *title)
{
    return title && (title->rendition || (title->flags & TITLE_PLAYLIST) ||
                     atlas_is_live_part(title->hub, title->key));
}

struct stream_totals stream_close(struct stream *stream)
{
    struct hub *hub = stream->hub;
    hub_lock(hub);
    struct stream_totals totals = {stream->bytes_from_cache, stream->bytes_from_origin,
                                   is_segmented(stream->title)};
    hub->stream_count -= !stream->manner.is_inner;
    list_remove(&stream->in_readers);
    rest_or_destroy(stream);
    hub_unlock(hub);
    return totals;
}
