#include "stream/rewrite.h"

#include "stream/entry.h"
#include "stream/walk.h"

#include <unistd.h>

enum { GLANCES_MAX = 4096 }; /* at windows, in one hold of the lock */

#define BATCH_BYTES_MAX (32 * MIB)

static void note_fault(struct batch *batch, const char *reason)
{
    if (!batch->fault.text[0])
        failure_set(&batch->fault, "%s", reason);
}

/* What the engine holds in the window. It is told of any that the window does not have. */
static bool list_target(struct window *window, struct extents *target)
{
    struct title *title = window->title;
    struct extents lost = {0};
    bool listed = entry_list_held(title, window_bounds(window->index), target) &&
                  extents_unite(&lost, target) &&
                  extents_subtract(&lost, &window->segment.extents) &&
                  (!window->buffer || extents_subtract(&lost, &window->buffer->filled)) &&
                  extents_subtract(target, &lost);
    if (listed && lost.count)
        entry_forget(title, &lost);
    extents_free(&lost);
    return listed;
}

static void release(struct hub *hub, struct rewrite *item)
{
    hub_discard(hub, item->old_file);
    hub_discard(hub, item->buffer);
    hub_discard(hub, item->draft);
    extents_free(&item->old.extents);
    extents_free(&item->new.extents);
    extents_free(&item->buffered);
}

static bool take_sources(struct rewrite *item)
{
    const struct window *window = item->window;
    item->old = window->segment;
    item->old.extents = (struct extents){0};
    item->old_file = blob_hold(window->file);
    item->buffer = window->buffer ? blob_hold(window->buffer->blob) : NULL;
    uint64_t whole = extent_length(window_extent(window));
    item->is_all_buffered =
        window->buffer && window->buffer->filled.bytes == whole && item->new.extents.bytes == whole;
    return extents_unite(&item->old.extents, &window->segment.extents) &&
           (!window->buffer || extents_unite(&item->buffered, &window->buffer->filled));
}

static void empty_window(struct window *window)
{
    struct title *title = window->title;
    if (title->retired && window->file && !list_is_empty(&title->streams)) {
        window_unname_segment(window);
    } else if (window_has_segment(window)) {
        window_drop_segment(window);
        walk_reconsider(title);
    }
}

static void consider(struct batch *batch, struct window *window)
{
    struct rewrite item = {.window = window, .new.title = window->title->id};
    window_hold(window);
    bool listed = !window->title->entry || list_target(window, &item.new.extents);
    if (listed)
        window_mark_clean(window);
    if (listed && !item.new.extents.count) {
        empty_window(window);
    } else if (listed && !extents_equal(&item.new.extents, &window->segment.extents)) {
        if (take_sources(&item)) {
            batch->items[batch->count++] = item;
            batch->bytes += item.new.extents.bytes;
            return;
        }
        window_mark_dirty(window);
    }
    release(batch->hub, &item);
    window_release(window);
}

static bool grows(const struct window *window)
{
    return window->title->entry && entry_count_held(window->title, window_bounds(window->index)) >
                                       window->segment.extents.bytes;
}

/* False if it had to leave some for the next batch. */
static bool gather(struct batch *batch, bool growing)
{
    struct hub *hub = batch->hub;
    struct list skipped;
    list_init(&skipped);
    size_t glances = 0;
    struct window *window;
    while ((window = list_first(&hub->dirty_windows, struct window, in_dirty)) &&
           batch->count < REWRITES_MAX && batch->bytes < BATCH_BYTES_MAX && glances < GLANCES_MAX) {
        if (grows(window) && !growing) {
            list_append(&skipped, &window->in_dirty);
        } else {
            consider(batch, window);
            glances++;
        }
    }
    list_append_all(&hub->dirty_windows, &skipped);
    return !window;
}

void batch_gather(struct batch *batch)
{
    batch->count = batch->bytes = 0;
    batch->fault.text[0] = '\0';
    if (gather(batch, false))
        gather(batch, true);
    batch->hub->batch_count = batch->count;
}

/* Damage must not be copied into a file with a good checksum. */
static bool read_old(struct batch *batch, struct rewrite *item)
{
    if (extents_bytes_shared(&item->new.extents, &item->buffered) == item->new.extents.bytes)
        return true;
    enum segment_health health = SEGMENT_SOUND;
    if (!item->old_file)
        health = segment_open(&batch->hub->disk, &item->old, &item->old_file, &item->damage);
    if (health == SEGMENT_SOUND)
        health = segment_verify(&item->old, item->old_file, batch->old_bytes, &item->damage);
    item->old_is_damaged = health == SEGMENT_DAMAGED;
    return health == SEGMENT_SOUND;
}

static bool pack_extent(struct batch *batch, const struct rewrite *item, struct extent rest,
                        uint8_t *out)
{
    while (extent_length(rest)) {
        struct extent buffered = extents_first_run(&item->buffered, rest);
        uint64_t before = buffered.start - rest.start;
        if (before)
            memcpy(out, batch->old_bytes + segment_place(&item->old, rest.start), before);
        if (extent_length(buffered) &&
            !blob_read(item->buffer, out + before, extent_length(buffered),
                       buffered.start % WINDOW_SIZE))
            return false;
        out += buffered.end - rest.start;
        rest.start = buffered.end;
    }
    return true;
}

static void write_draft(struct batch *batch, struct rewrite *item)
{
    const struct disk *disk = &batch->hub->disk;
    struct failure failure;
    uint8_t *out = batch->new_bytes;
    if (!read_old(batch, item))
        return;
    for (size_t i = 0; i < item->new.extents.count; i++) {
        if (!pack_extent(batch, item, item->new.extents.items[i], out)) {
            failure_set(&failure, "cannot read from %s: %m", disk->path);
            note_fault(batch, failure.text);
            return;
        }
        out += extent_length(item->new.extents.items[i]);
    }
    item->draft = segment_write(disk, &item->new, batch->new_bytes,
                                item->is_all_buffered ? item->buffer : NULL, &failure);
    if (!item->draft)
        note_fault(batch, failure.text);
}

static void note_write_fault(struct batch *batch)
{
    struct failure failure;
    failure_set(&failure, "cannot write to %s: %m", batch->hub->disk.path);
    note_fault(batch, failure.text);
}

void batch_write(struct batch *batch)
{
    for (size_t i = 0; i < batch->count; i++)
        write_draft(batch, &batch->items[i]);
    for (size_t i = 0; i < batch->count; i++) {
        struct rewrite *item = &batch->items[i];
        if (!item->draft || fdatasync(item->draft->fd) == 0)
            continue;
        note_write_fault(batch);
        disk_erase(&batch->hub->disk, item->new.file);
        blob_release(item->draft);
        item->draft = NULL;
    }
}

/* The window keeps its old segment if the engine still wants all of it, and else loses it. */
static void abandon(struct rewrite *item)
{
    struct window *window = item->window;
    struct title *title = window->title;
    struct extents *lost = &item->new.extents;
    bool is_current = window_has_segment(window) && window->segment.file == item->old.file;
    bool stays = is_current && !item->old_is_damaged &&
                 extents_bytes_shared(lost, &item->old.extents) == item->old.extents.bytes &&
                 extents_subtract(lost, &item->old.extents);
    if (is_current && item->old_is_damaged)
        window_lose_segment(window, item->damage.text);
    else if (!stays)
        window_drop_segment(window);
    entry_forget(title, lost);
    walk_reconsider(title);
}

static bool install(struct rewrite *item)
{
    struct window *window = item->window;
    struct segment segment = item->new;
    segment.extents = (struct extents){0};
    if (!item->draft || !extents_unite(&segment.extents, &item->new.extents))
        return false;
    window_set_segment(window, &segment, blob_hold(item->draft));
    window->nameless = true;
    if (!window->title->is_recorded)
        title_changed(window->title);
    walk_reconsider(window->title);
    return true;
}

uint64_t batch_install(struct batch *batch)
{
    uint64_t footprint = 0;
    for (size_t i = 0; i < batch->count; i++) {
        struct rewrite *item = &batch->items[i];
        if (item->window->title->retired) {
            empty_window(item->window); /* now: the others may count on the room that it gave up */
            continue;
        }
        item->is_installed = install(item);
        if (item->is_installed)
            footprint += window_footprint(batch->hub, &item->new.extents);
        else
            abandon(item);
    }
    return footprint;
}

void batch_publish(struct batch *batch)
{
    const struct disk *disk = &batch->hub->disk;
    bool any = false;
    for (size_t i = 0; i < batch->count; i++) {
        struct rewrite *item = &batch->items[i];
        item->is_published = item->is_installed && disk_publish(disk, item->new.file, item->draft);
        any |= item->is_published;
        if (item->is_installed && !item->is_published)
            note_write_fault(batch);
        if (item->draft && !item->is_published)
            disk_erase(disk, item->new.file);
    }
    if (any && !disk_sync_names(disk))
        note_write_fault(batch);
}

void batch_finish(struct batch *batch)
{
    struct hub *hub = batch->hub;
    for (size_t i = 0; i < batch->count; i++) {
        struct rewrite *item = &batch->items[i];
        struct window *window = item->window;
        if (item->is_published) {
            window->nameless = false;
            hub->disk_bytes += window_footprint(hub, &item->new.extents);
        } else if (item->is_installed) {
            window_drop_segment(window);
            window_mark_dirty(window); /* which tells the engine, or tries again from the buffer */
            if (window->title->entry)
                entry_forget(window->title, &item->new.extents);
            walk_reconsider(window->title);
        }
        release(hub, item);
        window_release(window);
    }
    hub->batch_count = batch->count = 0;
}
