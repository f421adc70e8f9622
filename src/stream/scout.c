#include "stream/scout.h"

#include "base/clock.h"
#include "stream/threads.h"

enum { PLAYLIST_TIMEOUTS = 2 }; /* how many origin-timeouts a playlist or segment index may take */

static void ring(void *context)
{
    pthread_cond_signal(&((struct scout *)context)->bell);
}

static enum stream_result await_span(struct scout *scout, struct span *span)
{
    struct hub *hub = scout->hub;
    for (bool from_cache; !scout->deferral && !hub->stopping;) {
        enum stream_result result = walk_peek(scout->stream, span, &from_cache);
        if (result == STREAM_FAILED)
            scout->deferral = "the origin failed while it was being read";
        if (result != STREAM_WAIT)
            return result;
        clock_wait_until(&scout->bell, &hub->lock, clock_now() + SCOUT_GLANCE);
        if (scout->stream->is_waiting && scout->on_wait)
            scout->on_wait(scout);
        if (scout->deadline && clock_now() > scout->deadline && !scout->deferral)
            scout->deferral = "the origin sent it too slowly";
    }
    if (!scout->deferral)
        scout->deferral = "it has not been read yet";
    return STREAM_FAILED;
}

ssize_t scout_read(void *context, void *buffer, size_t length, uint64_t offset)
{
    struct scout *scout = context;
    struct stream *stream = scout->stream;
    struct span span;
    hub_lock(scout->hub);
    walk_seek(stream, (struct extent){offset, offset + length});
    if (scout->is_scanning)
        stream->limit = scout->title->size;
    enum stream_result result = await_span(scout, &span);
    if (result == STREAM_READY)
        walk_advance(stream, span.length);
    hub_unlock(scout->hub);
    if (result != STREAM_READY)
        return result == STREAM_END ? 0 : -1;
    size_t count = span.length;
    bool is_read = span_take(&span, buffer, count);
    if (!is_read)
        scout->deferral = "the disk failed while it was being read";
    return is_read ? (ssize_t)count : -1;
}

static unsigned *tally_of(const struct title *title)
{
    return title->indexing ? &title->hub->indexers : &title->hub->playlist_readers;
}

static void explore(struct title *title, const char *deferral)
{
    struct hub *hub = title->hub;
    struct scout scout = {
        .hub = hub, .title = title, .bell = PTHREAD_COND_INITIALIZER, .deferral = deferral};
    struct stream *stream = scout.stream = walk_create(hub, title->scout_request, ROLE_SCOUT);
    request_release(title->scout_request);
    title->scout_request = NULL;
    if (stream) {
        stream->wake = ring;
        stream->context = &scout;
        walk_attach(stream, title);
    } else {
        scout.deferral = "memory ran out while it was being read";
    }
    if (!title->indexing) /* or a few dripping playlists would hold up all others for ever */
        scout.deadline = clock_now() + PLAYLIST_TIMEOUTS * hub->settings.origin_timeout;
    if (title->indexing)
        indexer_scout(&scout);
    else if (title->flags & TITLE_PLAYLIST)
        programme_scout(&scout);
    else
        segment_index_scout(&scout);
    title->is_scouted = false;
    if (stream)
        walk_destroy(stream);
    pthread_cond_destroy(&scout.bell);
    title_release(title);
    hub_wake_pump(hub);
}

static void *run_scout(void *context)
{
    struct title *title = context;
    struct hub *hub = title->hub;
    hub_lock(hub);
    unsigned *tally = tally_of(title);
    explore(title, NULL);
    --*tally;
    pthread_cond_signal(&hub->to_scout.bell);
    hub_unlock(hub);
    return NULL;
}

static void dispatch(struct title *title)
{
    pthread_t thread;
    list_remove(&title->in_scouting);
    if (title->hub->stopping || pthread_create(&thread, NULL, run_scout, title) != 0) {
        explore(title, "it has not been read yet");
        return;
    }
    pthread_detach(thread);
    ++*tally_of(title);
}

static struct title *next_with_room(const struct hub *hub)
{
    list_each (struct title, title, &hub->to_scout.items, in_scouting) {
        if (*tally_of(title) < SCOUTS_MAX || hub->stopping)
            return title;
    }
    return NULL;
}

void *scouts_run(void *context)
{
    struct hub *hub = context;
    hub_lock(hub);
    for (struct title *title;
         (title = next_with_room(hub)) || !hub->stopping || hub_has_scouts(hub);) {
        if (title)
            dispatch(title);
        else
            pthread_cond_wait(&hub->to_scout.bell, &hub->lock);
    }
    hub_wake_pump(hub);
    hub_unlock(hub);
    return NULL;
}
