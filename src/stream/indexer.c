/* Reads a title's frames and makes its first plan.
 *
 * Where the container has an index, the indexer's stream fetches just that. Otherwise it has to
 * scan the file, and follows in the wake of the viewers, reading what they fetch. If they leave too
 * much unfetched it gives up, and tries again at the title's next play. */
#include "stream/scout.h"

#include "base/clock.h"
#include "base/log.h"
#include "media/index/index.h"
#include "stream/examine.h"
#include "stream/fill.h"
#include "stream/job.h"

#include <stdio.h>

enum { SCANS_MAX = 24 }; /* a scan lasts as long as a play, and must leave scouts for the rest */

#define FINISHING_SHARE 0.1 /* of the file, which a scan fetches for itself if viewers did not */
#define PROBE_PATIENCE 5.0

static bool has_fetcher(const struct title *title, enum stream_role role)
{
    list_each (struct stream, stream, &title->streams, in_title) {
        if (stream->role == role && !stream->is_passive)
            return true;
    }
    return false;
}

static bool is_plannable(const struct title *title)
{
    return title->entry && title_takes_ranges(title) && !title->rendition;
}

/* For a scan whose next byte is missing. */
static void decide_on_gap(struct scout *scout)
{
    struct stream *stream = scout->stream;
    struct title *title = scout->title;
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
        scout->deferral = "it has no index of its frames, and only part of it has been played";
    }
}

static void on_wait(struct scout *scout)
{
    if (!is_plannable(scout->title))
        scout->deferral = "it has not been indexed yet";
    else if (scout->stream->is_passive)
        decide_on_gap(scout);
}

static bool begin_scan(void *context)
{
    struct scout *scout = context;
    struct hub *hub = scout->hub;
    hub_lock(hub);
    scout->is_scanning = hub->scans < SCANS_MAX;
    if (scout->is_scanning) {
        hub->scans++;
        walk_stand_down(scout->stream);
    } else {
        scout->deferral = "too many titles were being scanned at once";
    }
    hub_unlock(hub);
    return scout->is_scanning;
}

/* The frame layout needs several ranges a request, so the first title that would use it asks. */
static void probe_multirange(struct scout *scout)
{
    struct hub *hub = scout->hub;
    struct title *title = scout->title;
    struct extents ends = {0};
    if (hub->settings.layout != LAYOUT_FRAME || title->origin->multirange != MULTIRANGE_UNKNOWN ||
        hub->stopping || !title_takes_ranges(title))
        return;
    bool asked = extents_add(&ends, (struct extent){0, 1}) &&
                 extents_add(&ends, (struct extent){title->size - 1, title->size}) &&
                 fill_start(scout->stream, &ends);
    extents_free(&ends);
    double deadline = clock_now() + PROBE_PATIENCE;
    while (asked && title->origin->multirange == MULTIRANGE_UNKNOWN && !hub->stopping &&
           clock_now() < deadline)
        clock_wait_until(&scout->bell, &hub->lock, clock_now() + SCOUT_GLANCE / 10);
}

static void make_plan(struct scout *scout, const struct frame_table *table)
{
    struct hub *hub = scout->hub;
    struct title *title = scout->title;
    struct text encoded = {0};
    probe_multirange(scout);
    struct plan_terms terms = examine_terms(title);
    hub_unlock(hub);
    struct plan *plan = plan_make(table, &terms);
    frames_encode(table, &encoded);
    hub_lock(hub);
    if (!plan || encoded.failed || !is_plannable(title)) {
        scout->deferral = "it could not be planned";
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
    jobs_top_up(title, scout->stream->request, &title->passed);
}

static void read_frames(struct scout *scout)
{
    struct title *title = scout->title;
    struct media_source source = {
        .size = title->size, .context = scout, .read = scout_read, .begin_scan = begin_scan};
    struct frame_table table;
    struct failure failure;
    hub_unlock(scout->hub);
    bool indexed = media_index(&source, &table, &failure);
    hub_lock(scout->hub);
    scout->hub->scans -= scout->is_scanning;
    if (indexed) {
        make_plan(scout, &table);
    } else if (!scout->deferral && !(title->flags & TITLE_EXAMINED)) {
        log_info("%s is cached as plain ranges: %s", title->key, failure.text);
        examine_conclude(title, NULL, failure.text);
    }
    frames_free(&table);
}

void indexer_scout(struct scout *scout)
{
    struct title *title = scout->title;
    scout->on_wait = on_wait;
    if (!scout->deferral)
        read_frames(scout);
    if (scout->deferral && !(title->flags & TITLE_EXAMINED)) {
        title_set_reason(title, scout->deferral);
        examine_set_plan(title, NULL);
    }
    title->indexing = false;
    extents_free(&title->passed);
    if (title->plan && scout->stream) /* its terms may have changed meanwhile */
        examine_title(title, scout->stream->request);
}
