/* The one thread that writes to the cache folder. In each round it offers the engine what has been
 * fetched, and then makes the disk and the catalog follow what the engine holds.
 *
 * A file is synced and named before the catalog lists it, and the catalog forgets it before it is
 * erased, so after a crash the catalog lists nothing that is not there. */
#include "stream/threads.h"

#include "base/clock.h"
#include "stream/buffer.h"
#include "stream/entry.h"
#include "stream/folder_watch.h"
#include "stream/library.h"
#include "stream/record.h"
#include "stream/walk.h"

#include <stdlib.h>

#define IDLE_ROUND 0.5
#define ROUND_GAP 0.01 /* lets work gather, so that one sync serves more of it */
#define OFFER_DELAY 2.0
#define SPARE_OFFER_DELAY 15.0 /* each offer rewrites a segment, which spare bytes do not merit */

static bool has_planned_bytes(const struct buffer *buffer)
{
    const struct extents *fresh = &buffer->fresh;
    for (size_t i = 0; i < fresh->count; i++) {
        if (title_planned_bytes(buffer->window->title, fresh->items[i]))
            return true;
    }
    return false;
}

static bool is_due(const struct buffer *buffer, double now)
{
    const struct title *title = buffer->window->title;
    double age = now - buffer->fresh_since;
    return age >= SPARE_OFFER_DELAY || title_has(title, window_extent(buffer->window)) ||
           buffers_pressure(title->hub) >= BUFFER_PRESSURE_HIGH || !walk_title_is_busy(title) ||
           (age >= OFFER_DELAY && has_planned_bytes(buffer));
}

static void offer(struct buffer *buffer)
{
    struct title *title = buffer->window->title;
    const struct origin *origin = title->origin;
    struct cache *cache = title->hub->cache;
    if (origin->throughput > 0 && !title->rendition && !(title->flags & TITLE_DERIVED))
        cache_hint_cost(cache, title->entry,
                        origin_latency(origin) + (double)title->size / origin->throughput, 0);
    entry_offer(title, &buffer->fresh);
    window_mark_dirty(buffer->window);
}

static void offer_buffers(struct hub *hub)
{
    double now = clock_now();
    hub->completed_count = 0;
    list_each (struct buffer, buffer, &hub->buffers, in_hub) {
        if (!buffer->fresh.count || !buffer->window->title->entry)
            continue;
        if (!hub_disk_is_faulty(hub) && !is_due(buffer, now))
            continue;
        if (!hub_disk_is_faulty(hub))
            offer(buffer);
        extents_clear(&buffer->fresh);
    }
}

/* What one round has to tell the catalog. */
struct changes {
    struct batch *batch;
    struct records records;
    struct text obituaries;
    uint64_t freed;
};

static bool commit(struct hub *hub, const struct changes *changes, bool with_news,
                   struct failure *failure)
{
    const struct obituary *dead = (const struct obituary *)changes->obituaries.data;
    size_t dead_count = changes->obituaries.length / sizeof *dead;
    const struct batch *batch = changes->batch;
    if (!hub->catalog || !(dead_count || (with_news && (batch->count || changes->records.count))))
        return true;
    catalog_begin(hub->catalog);
    for (size_t i = 0; i < dead_count; i++)
        catalog_delete_segment(hub->catalog, dead[i].file);
    for (size_t i = 0; with_news && i < batch->count; i++) {
        if (batch->items[i].is_published)
            catalog_put_segment(hub->catalog, &batch->items[i].new);
    }
    if (with_news)
        records_write(&changes->records, hub->catalog);
    return catalog_commit(hub->catalog, failure);
}

/* Also when the catalog could not be told: a full disk must be able to empty, and a file that is
 * missing after a restart is only a miss. */
static void erase_dead(const struct hub *hub, struct changes *changes)
{
    const struct obituary *dead = (const struct obituary *)changes->obituaries.data;
    for (size_t i = 0; i < changes->obituaries.length / sizeof *dead; i++) {
        disk_erase(&hub->disk, dead[i].file);
        changes->freed += dead[i].footprint;
    }
    text_free(&changes->obituaries);
}

/* Old files normally outlast the commit that replaces them. Without room for both they go first,
 * at the price of losing those windows in a crash. */
static bool make_lasting(struct hub *hub, struct changes *changes, bool has_room)
{
    struct failure failure;
    if (!has_room) {
        commit(hub, changes, false, &failure);
        erase_dead(hub, changes);
    }
    batch_publish(changes->batch);
    bool committed = commit(hub, changes, true, &failure);
    erase_dead(hub, changes);
    if (!committed && !changes->batch->fault.text[0])
        changes->batch->fault = failure;
    return committed;
}

static void store_changes(struct hub *hub, struct batch *batch)
{
    batch_gather(batch);
    hub_unlock(hub);
    batch_write(batch);
    hub_lock(hub);

    uint64_t growth = batch_install(batch);
    bool has_room = hub->disk_bytes + growth <= hub->settings.cache_size;
    struct changes changes = {.batch = batch};
    records_gather(batch, &changes.records);
    changes.obituaries = hub->obituaries;
    hub->obituaries = (struct text){0};
    hub->batch_count += changes.records.count + (changes.obituaries.length > 0);
    hub_unlock(hub);
    bool committed = make_lasting(hub, &changes, has_room);
    hub_lock(hub);

    hub->disk_bytes -= changes.freed;
    if (batch->fault.text[0])
        hub_note_disk_fault(hub, batch->fault.text);
    records_finish(&changes.records, committed);
    batch_finish(batch);
}

static void do_round(struct hub *hub, struct batch *batch)
{
    offer_buffers(hub);
    hub->keeper_wanted = false;
    store_changes(hub, batch);
    buffers_review_all(hub);
    hub_empty_litter(hub);
    hub->keeper_wanted |= hub->dirty_count > 0;
    hub->rounds++;
    pthread_cond_broadcast(&hub->settled);
}

static void mark_changed(struct title *title, void *context)
{
    (void)context;
    title_changed(title);
}

/* Every title's scores are saved, since a policy may change them without a play. */
static void flush(struct hub *hub, struct batch *batch)
{
    library_each(hub, mark_changed, NULL);
    do
        do_round(hub, batch);
    while (hub_has_unsaved_work(hub) && !hub_disk_is_faulty(hub));
}

void *keeper_run(void *context)
{
    struct hub *hub = context;
    struct batch *batch = hub->batch;
    struct folder_watch watch = {0};
    hub_lock(hub);
    while (!hub->keeper_may_end) {
        if (!hub->keeper_wanted)
            clock_wait_until(&hub->changed_titles.bell, &hub->lock, clock_now() + IDLE_ROUND);
        folder_watch_check(hub, &watch);
        do_round(hub, batch);
        if (hub->dirty_count == 0) {
            hub_unlock(hub);
            clock_sleep(ROUND_GAP);
            hub_lock(hub);
        }
    }
    flush(hub, batch);
    hub_unlock(hub);
    return NULL;
}
