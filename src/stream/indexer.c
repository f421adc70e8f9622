/* Reads a title's frames and makes its first plan, on a thread of its own.
 *
 * Where the container has an index, the indexer's stream fetches just that. Otherwise it has to
 * scan the file, and follows in the wake of the viewers, reading what they fetch. If they leave too
 * much unfetched it gives up, and tries again at the title's next play. */
#include "stream/threads.h"

#include "base/clock.h"
#include "base/log.h"
#include "media/index.h"
#include "stream/examine.h"
#include "stream/fill.h"
#include "stream/job.h"

#include <stdio.h>
#include <stdlib.h>

enum {
    INDEXERS_MAX = 32,
    SCANS_MAX = 24, /* a scan lasts as long as a play, and must leave room for the quick ones */
};

#define GLANCE 0.1
#define FINISHING_SHARE 0.1 /* of the file, which a scan fetches for itself if viewers did not */
#define PROBE_PATIENCE 5.0

struct indexer {
    struct hub *hub;
    struct title *title;
    struct stream *stream;
    pthread_cond_t bell;
    bool is_scanning;
    const char *deferral; /* why it gave up for now, if it did */
};

static void ring(void *context)
{
    pthread_cond_signal(&((struct indexer *)context)->bell);
}

static bool has_fetcher(const struct title *title, enum stream_role role)
{
    list_each (struct stream, stream, &title->streams, in_title) {
        if (stream->role == role && !stream->is_passive)
            return true;
    }
    return false;
}

/* For a scan whose next byte is missing. */
static void decide_on_gap(struct indexer *indexer)
{
    struct stream *stream = indexer->stream;
    struct title *title = indexer->title;
    struct extent rest = {stream->range.start, title->size};
    uint64_t missing = extent_length(rest) - extents_bytes_within(&title->present, rest);
    bool is_watched = has_fetcher(title, ROLE_PLAYER);
    if (has_fetcher(title, ROLE_JOB) ||
        (!is_watched && (double)missing <= FINISHING_SHARE * (double)title->size)) {
        stream->is_passive = false;
        stream->is_background = true;
        stream->limit = title->size;
        walk_enlist(stream);
    } else if (!is_watched && list_is_empty(&title->plays)) {
        indexer->deferral = "it has no index of its frames, and only part of it has been played";
    }
}

static bool await_span(struct indexer *indexer, struct span *span)
{
    struct hub *hub = indexer->hub;
    struct stream *stream = indexer->stream;
    for (;;) {
        bool from_cache;
        if (hub->stopping || !indexer->title->entry || !title_takes_ranges(indexer->title))
            indexer->deferral = "it has not been indexed yet";
        if (indexer->deferral)
            return false;
        enum stream_result result = walk_peek(stream, span, &from_cache);
        if (result == STREAM_READY)
            return true;
        if (result != STREAM_WAIT) {
            indexer->deferral = "the origin failed while it was being indexed";
            return false;
        }
        clock_wait_until(&indexer->bell, &hub->lock, clock_now() + GLANCE);
        if (stream->is_waiting && stream->is_passive)
            decide_on_gap(indexer);
    }
}

static ssize_t read_bytes(void *context, void *buffer, size_t length, uint64_t offset)
{
    struct indexer *indexer = context;
    struct stream *stream = indexer->stream;
    struct span span;
    hub_lock(indexer->hub);
    walk_seek(stream, (struct extent){offset, offset + length});
    if (indexer->is_scanning)
        stream->limit = indexer->title->size;
    bool is_there = await_span(indexer, &span);
    if (is_there)
        walk_advance(stream, span.length);
    hub_unlock(indexer->hub);
    if (!is_there)
        return -1;
    bool is_read = blob_read(span.blob, buffer, span.length, span.place);
    blob_release(span.blob);
    if (!is_read)
        indexer->deferral = "the disk failed while it was being indexed";
    return is_read ? (ssize_t)span.length : -1;
}

static bool begin_scan(void *context)
{
    struct indexer *indexer = context;
    struct hub *hub = indexer->hub;
    hub_lock(hub);
    indexer->is_scanning = hub->scans < SCANS_MAX;
    if (indexer->is_scanning) {
        hub->scans++;
        walk_stand_down(indexer->stream);
    } else {
        indexer->deferral = "too many titles were being scanned at once";
    }
    hub_unlock(hub);
    return indexer->is_scanning;
}

/* The frame layout needs several ranges a request, so the first title that would use it asks. */
static void probe_multirange(struct indexer *indexer)
{
    struct hub *hub = indexer->hub;
    struct title *title = indexer->title;
    struct extents ends = {0};
    if (hub->settings.layout != LAYOUT_FRAME || title->origin->multirange != MULTIRANGE_UNKNOWN ||
        hub->stopping || !title_takes_ranges(title))
        return;
    bool asked = extents_add(&ends, (struct extent){0, 1}) &&
                 extents_add(&ends, (struct extent){title->size - 1, title->size}) &&
                 fill_start(indexer->stream, &ends);
    extents_free(&ends);
    double deadline = clock_now() + PROBE_PATIENCE;
    while (asked && title->origin->multirange == MULTIRANGE_UNKNOWN && !hub->stopping &&
           clock_now() < deadline)
        clock_wait_until(&indexer->bell, &hub->lock, clock_now() + GLANCE / 10);
}

static void make_plan(struct indexer *indexer, const struct frame_table *table)
{
    struct hub *hub = indexer->hub;
    struct title *title = indexer->title;
    struct text encoded = {0};
    probe_multirange(indexer);
    struct plan_terms terms = examine_terms(title);
    hub_unlock(hub);
    struct plan *plan = plan_make(table, &terms);
    frames_encode(table, &encoded);
    hub_lock(hub);
    if (!plan || encoded.failed || !title->entry || !title_takes_ranges(title)) {
        indexer->deferral = "it could not be planned";
        plan_free(plan);
        text_free(&encoded);
        return;
    }
    if (!title->unsaved_frames.data) /* else the keeper may be reading the same frames */
        title->unsaved_frames = encoded;
    else
        text_free(&encoded);
    snprintf(title->format, sizeof title->format, "%s", table->format);
    examine_conclude(title, plan, NULL);
    /* Staged bytes that passed before there was a plan may have found no room. */
    jobs_top_up(title, title->index_request, &title->passed);
}

static void read_frames(struct indexer *indexer)
{
    struct title *title = indexer->title;
    struct media_source source = {
        .size = title->size, .context = indexer, .read = read_bytes, .begin_scan = begin_scan};
    struct frame_table table;
    struct failure failure;
    hub_unlock(indexer->hub);
    bool indexed = media_index(&source, &table, &failure);
    hub_lock(indexer->hub);
    indexer->hub->scans -= indexer->is_scanning;
    if (indexed) {
        make_plan(indexer, &table);
    } else if (!indexer->deferral && !(title->flags & TITLE_EXAMINED)) {
        log_info("%s is cached as plain ranges: %s", title->key, failure.text);
        examine_conclude(title, NULL, failure.text);
    }
    frames_free(&table);
}

static void conclude(struct title *title, const char *deferral)
{
    if (deferral && !(title->flags & TITLE_EXAMINED)) {
        title_set_reason(title, deferral);
        examine_set_plan(title, NULL);
    }
    title->indexing = false;
    if (title->plan)
        examine_title(title, title->index_request); /* its terms may have changed meanwhile */
    request_release(title->index_request);
    title->index_request = NULL;
    extents_free(&title->passed);
    hub_wake_pump(title->hub);
    title_release(title);
}

static void *index_title(void *context)
{
    struct title *title = context;
    struct hub *hub = title->hub;
    struct indexer indexer = {.hub = hub, .title = title, .bell = PTHREAD_COND_INITIALIZER};
    hub_lock(hub);
    struct stream *stream = indexer.stream = walk_create(hub, title->index_request, ROLE_INDEXER);
    if (stream) {
        stream->wake = ring;
        stream->context = &indexer;
        walk_attach(stream, title);
        read_frames(&indexer);
    } else {
        indexer.deferral = "memory ran out while it was being indexed";
    }
    conclude(title, indexer.deferral);
    if (stream)
        walk_destroy(stream);
    pthread_cond_destroy(&indexer.bell);
    hub->indexers--;
    pthread_cond_signal(&hub->to_index.bell);
    hub_unlock(hub);
    return NULL;
}

static void start_indexer(struct title *title)
{
    struct hub *hub = title->hub;
    pthread_t thread;
    list_remove(&title->in_index);
    if (hub->stopping || pthread_create(&thread, NULL, index_title, title) != 0) {
        conclude(title, "it has not been indexed yet");
        return;
    }
    pthread_detach(thread);
    hub->indexers++;
}

void *indexers_run(void *context)
{
    struct hub *hub = context;
    hub_lock(hub);
    for (;;) {
        struct title *title = list_first(&hub->to_index.items, struct title, in_index);
        if (title && (hub->indexers < INDEXERS_MAX || hub->stopping))
            start_indexer(title);
        else if (hub->stopping && hub->indexers == 0)
            break;
        else
            pthread_cond_wait(&hub->to_index.bell, &hub->lock);
    }
    hub_wake_pump(hub);
    hub_unlock(hub);
    return NULL;
}
