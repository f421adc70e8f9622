#include "stream/restore.h"

#include "base/clock.h"
#include "base/log.h"
#include "stream/library.h"
#include "stream/rendition.h"
#include "stream/window.h"

#include <stdio.h>

struct restoration {
    struct hub *hub;
    struct disk_listing listing;
    const struct catalog_title *row;
    struct title *title; /* that is being put together */
    uint64_t missing;
    struct text renditions; /* of struct waiting_rendition, until their members have been read */
};

struct waiting_rendition {
    struct title *title;
    struct text scores;
};

static bool is_in_library(const struct hub *hub, const struct catalog_title *row)
{
    for (struct title *title = library_first(hub, row->key); title; title = library_next(title)) {
        if (strcmp(title->variant, row->variant) == 0)
            return true;
    }
    return false;
}

static struct title *make_title(struct hub *hub, const struct catalog_title *row)
{
    struct fields fields = {0};
    bool parsed = fields_parse(&fields, row->fields);
    struct head *head =
        head_create(row->status, &fields, row->asked, row->answered, hub->settings.default_ttl);
    /* With no origin it cannot be asked for, but a slip in the settings must not empty the cache.
     */
    struct origin *origin = request_origin_of(hub, row->key);
    struct title *title =
        parsed && head
            ? title_create(hub, row->key, origin ? origin : hub->origins, head, row->size)
            : NULL;
    head_release(head);
    if (!title)
        return NULL;
    title->origin_digest = origin ? row->origin : ~hub->origins->digest;
    title->flags = row->flags;
    title->last_used = row->last_used;
    snprintf(title->format, sizeof title->format, "%s", row->format);
    title_set_reason(title, row->reason);
    return title;
}

static void take_plan(struct title *title, const struct catalog_title *row)
{
    title->plan = row->plan.length ? plan_decode(row->plan.data, row->plan.length) : NULL;
    if (title->plan && title->plan->file_size != title->size) {
        plan_free(title->plan);
        title->plan = NULL;
    }
    if (!title->plan && !title->reason)
        title->flags &= ~(unsigned)TITLE_EXAMINED;
}

static bool begin_title(void *context, const struct catalog_title *row)
{
    struct restoration *restoration = context;
    struct hub *hub = restoration->hub;
    hub_lock(hub);
    bool is_wanted = !hub->purged_unrecorded && !is_in_library(hub, row);
    restoration->title = is_wanted ? make_title(hub, row) : NULL;
    restoration->row = row;
    if (restoration->title)
        take_plan(restoration->title, row);
    hub_unlock(hub);
    return restoration->title;
}

static bool add_segment(void *context, const struct segment *listed)
{
    struct restoration *restoration = context;
    struct hub *hub = restoration->hub;
    struct segment segment = *listed;
    segment.extents = (struct extents){0};
    hub_lock(hub);
    struct window *window = window_obtain(restoration->title, listed->extents.items[0].start);
    bool is_taken = window && !window_has_segment(window) &&
                    extents_unite(&segment.extents, &listed->extents) &&
                    disk_listing_claim(&restoration->listing, listed->file);
    if (is_taken) {
        hub->disk_bytes += window_footprint(hub, &segment.extents);
        window_set_segment(window, &segment, NULL);
    }
    if (window)
        window_release(window);
    hub_unlock(hub);
    restoration->missing += !is_taken;
    extents_free(&segment.extents);
    return is_taken;
}

static void set_aside(struct restoration *restoration)
{
    struct waiting_rendition waiting = {.title = restoration->title};
    text_append(&waiting.scores, restoration->row->scores.data, restoration->row->scores.length);
    text_append(&restoration->renditions, &waiting, sizeof waiting);
    if (!restoration->renditions.failed) {
        title_hold(waiting.title);
        return;
    }
    text_free(&waiting.scores);
    library_retire(waiting.title);
}

static void restore_renditions(struct restoration *restoration, struct catalog *catalog)
{
    struct waiting_rendition *waiting = (struct waiting_rendition *)restoration->renditions.data;
    for (size_t i = 0; i < restoration->renditions.length / sizeof *waiting; i++) {
        struct title *title = waiting[i].title;
        struct text course = {0};
        bool is_read = catalog && catalog_read_frames(catalog, title->id, &course);
        hub_lock(restoration->hub);
        if (!is_read || title->retired || !rendition_restore(title, &course, &waiting[i].scores))
            library_retire(title);
        title_release(title);
        hub_unlock(restoration->hub);
        text_free(&course);
        text_free(&waiting[i].scores);
    }
    text_free(&restoration->renditions);
}

static bool enter_library(struct restoration *restoration)
{
    struct title *title = restoration->title;
    const struct catalog_title *row = restoration->row;
    struct cache *cache = title->hub->cache;
    if (is_in_library(title->hub, row) || !library_add(title, row->variant, row->id))
        return false;
    title->is_recorded = true;
    title->record_unsaved = false;
    list_remove(&title->in_changed);
    if (title->flags & TITLE_RENDITION) {
        set_aside(restoration);
        return true;
    }
    cache_set_plan(cache, title->entry, title->plan, clock_wall());
    if (!cache_restore(cache, title->entry, &title->present, row->scores.data, row->scores.length,
                       clock_wall()))
        library_retire(title);
    return true;
}

static void end_title(void *context)
{
    struct restoration *restoration = context;
    struct title *title = restoration->title;
    hub_lock(restoration->hub);
    if (!enter_library(restoration))
        windows_mark_dirty(title, EXTENT_ALL);
    title_release(title);
    hub_unlock(restoration->hub);
}

static enum catalog_outcome read_catalog(struct restoration *restoration, struct catalog **catalog,
                                         struct failure *failure)
{
    struct catalog_walk walk = {.title = begin_title,
                                .segment = add_segment,
                                .title_end = end_title,
                                .context = restoration};
    enum catalog_outcome outcome = catalog_open(&restoration->hub->disk, catalog, failure);
    if (outcome == CATALOG_READY)
        outcome = catalog_walk(*catalog, &walk, failure);
    restore_renditions(restoration, *catalog);
    if (outcome != CATALOG_READY) {
        catalog_close(*catalog);
        *catalog = NULL;
    } else if (walk.bad_records || restoration->missing) {
        log_warning("%ju of the catalog's records were damaged or had lost their files, and their "
                    "bytes will be fetched again",
                    (uintmax_t)(walk.bad_records + restoration->missing));
    }
    return outcome;
}

static void retire_recorded(struct title *title, void *context)
{
    (void)context;
    if (title->is_recorded)
        library_retire(title);
}

static enum catalog_outcome open_catalog(struct restoration *restoration, struct catalog **catalog,
                                         struct failure *failure)
{
    struct hub *hub = restoration->hub;
    enum catalog_outcome outcome = read_catalog(restoration, catalog, failure);
    if (outcome == CATALOG_READY)
        return outcome;
    hub_lock(hub);
    library_each(hub, retire_recorded, NULL);
    hub_unlock(hub);
    if (outcome != CATALOG_DAMAGED)
        return outcome;
    log_error("%s; it is set aside as %s/catalog.db.damaged, and the cache starts empty",
              failure->text, hub->disk.path);
    return catalog_set_aside(&hub->disk, failure) ? catalog_open(&hub->disk, catalog, failure)
                                                  : CATALOG_UNUSABLE;
}

static void set_catalog(struct hub *hub, struct catalog *catalog)
{
    pthread_mutex_lock(&hub->catalog_lock);
    hub_lock(hub);
    struct catalog *old = hub->catalog;
    hub->catalog = catalog;
    hub_unlock(hub);
    catalog_close(old);
    pthread_mutex_unlock(&hub->catalog_lock);
}

static void finish(struct restoration *restoration, struct catalog *catalog)
{
    struct hub *hub = restoration->hub;
    for (size_t i = 0; i < restoration->listing.count; i++) {
        if (!restoration->listing.claimed[i])
            disk_erase(&hub->disk, restoration->listing.files[i]);
    }
    set_catalog(hub, catalog);
    hub_lock(hub);
    if (hub->purged_unrecorded) /* perhaps while the catalog was being read */
        library_each(hub, retire_recorded, NULL);
    hub->purged_unrecorded = false;
    cache_finish_restore(hub->cache, clock_wall());
    hub_unlock(hub);
}

enum restore_outcome restore_open(struct hub *hub, struct failure *failure)
{
    struct failure unheard;
    failure = failure ? failure : &unheard;
    enum disk_outcome claim = disk_claim(&hub->disk, failure);
    if (claim != DISK_READY)
        return claim == DISK_BUSY ? RESTORE_REFUSED : RESTORE_FAULTY;

    struct restoration restoration = {.hub = hub};
    struct catalog *catalog = NULL;
    enum catalog_outcome outcome = disk_list(&hub->disk, &restoration.listing, failure)
                                       ? open_catalog(&restoration, &catalog, failure)
                                       : CATALOG_UNUSABLE;
    if (outcome == CATALOG_READY)
        finish(&restoration, catalog);
    else
        disk_release(&hub->disk);
    disk_listing_free(&restoration.listing);
    if (outcome == CATALOG_READY)
        return RESTORE_DONE;
    return outcome == CATALOG_TOO_NEW ? RESTORE_REFUSED : RESTORE_FAULTY;
}

void restore_close(struct hub *hub)
{
    set_catalog(hub, NULL);
    disk_release(&hub->disk);
}
