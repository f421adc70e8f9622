#include "stream/window.h"

#include "base/clock.h"
#include "base/log.h"
#include "stream/entry.h"

#include <stdlib.h>
#include <xxhash.h>

#define REWARM_AFTER 20.0 /* sooner than it counts as cold, so that a window in use never waits */
#define COLD_AFTER 30.0
#define GLANCE_MAX (32 * KIB)

static uint64_t hash_of(const struct title *title, uint64_t index)
{
    const uint64_t place[] = {(uintptr_t)title, index};
    return XXH3_64bits(place, sizeof place);
}

struct window *window_find(const struct title *title, uint64_t offset)
{
    uint64_t index = offset / WINDOW_SIZE;
    for (struct table_link *link = table_find(&title->hub->windows, hash_of(title, index)); link;
         link = table_find_next(link)) {
        struct window *window = CONTAINER_OF(link, struct window, by_place);
        if (window->title == title && window->index == index)
            return window;
    }
    return NULL;
}

static struct window *create(struct title *title, uint64_t index)
{
    struct window *window = calloc(1, sizeof *window);
    if (!window || !table_insert(&title->hub->windows, &window->by_place, hash_of(title, index))) {
        free(window);
        return NULL;
    }
    window->title = title_hold(title);
    window->index = index;
    list_append(&title->windows, &window->in_title);
    list_remove(&title->in_hollow);
    return window;
}

struct window *window_obtain(struct title *title, uint64_t offset)
{
    struct window *window = window_find(title, offset);
    if (!window)
        window = create(title, offset / WINDOW_SIZE);
    if (window)
        window_hold(window);
    return window;
}

void window_hold(struct window *window)
{
    window->holds++;
}

void window_release(struct window *window)
{
    if (--window->holds > 0 || window->buffer || window_has_segment(window))
        return;
    struct title *title = window->title;
    window_mark_clean(window);
    table_remove(&title->hub->windows, &window->by_place);
    list_remove(&window->in_title);
    list_remove(&window->in_load);
    free(window);
    title_release(title);
}

struct extent window_extent(const struct window *window)
{
    return extent_overlap(window_bounds(window->index), (struct extent){0, window->title->size});
}

void window_mark_dirty(struct window *window)
{
    struct hub *hub = window->title->hub;
    if (list_is_linked(&window->in_dirty))
        return;
    list_append(&hub->dirty_windows, &window->in_dirty);
    hub->dirty_count++;
    hub_wake_keeper(hub);
}

void window_mark_clean(struct window *window)
{
    window->title->hub->dirty_count -= list_is_linked(&window->in_dirty);
    list_remove(&window->in_dirty);
}

void windows_mark_dirty(struct title *title, struct extent within)
{
    enum { FEW = 16 }; /* beyond which walking the title's windows beats looking each one up */
    if (extent_length(within) > FEW * WINDOW_SIZE) {
        list_each (struct window, window, &title->windows, in_title) {
            if (extent_length(extent_overlap(window_bounds(window->index), within)))
                window_mark_dirty(window);
        }
        return;
    }
    for (uint64_t at = within.start; at < within.end; at = round_up(at + 1, WINDOW_SIZE)) {
        struct window *window = window_find(title, at);
        if (window)
            window_mark_dirty(window);
    }
}

static void close_file(struct window *window)
{
    struct hub *hub = window->title->hub;
    hub->open_count -= window->file != NULL;
    hub_discard(hub, window->file);
    list_remove(&window->in_open);
    window->file = NULL;
}

void windows_close_files(struct hub *hub, uint64_t keep)
{
    list_each_safe (struct window, window, &hub->open_windows, in_open) {
        if (hub->open_count <= keep)
            return;
        if (!window->nameless)
            close_file(window);
    }
}

void window_set_file(struct window *window, struct blob *file)
{
    struct hub *hub = window->title->hub;
    close_file(window);
    if (!file)
        return;
    windows_close_files(hub, hub->open_max - 1);
    window->file = file;
    window->warmed_at = clock_now();
    hub->open_count++;
    list_append(&hub->open_windows, &window->in_open);
}

void window_recount(struct window *window)
{
    struct extents *present = &window->title->present, own = {0};
    bool counted = extents_unite(&own, &window->segment.extents) &&
                   (!window->buffer || extents_unite(&own, &window->buffer->filled)) &&
                   extents_replace(present, window_bounds(window->index), &own);
    extents_free(&own);
    if (!counted) /* Knowing of too few bytes only means fetching them again. */
        extents_clear(present);
}

void window_unname_segment(struct window *window)
{
    struct hub *hub = window->title->hub;
    if (!window_has_segment(window) || window->nameless)
        return;
    struct obituary obituary = {window->segment.file,
                                window_footprint(hub, &window->segment.extents)};
    text_append(&hub->obituaries, &obituary, sizeof obituary);
    window->nameless = true;
    hub_wake_keeper(hub);
}

void window_set_segment(struct window *window, struct segment *segment, struct blob *file)
{
    struct hub *hub = window->title->hub;
    window_unname_segment(window);
    hub->segment_count -= window_has_segment(window);
    list_remove(&window->in_segments);
    extents_free(&window->segment.extents);
    window->segment = *segment;
    *segment = (struct segment){0};
    hub->segment_count += window_has_segment(window);
    if (window_has_segment(window))
        list_append(&hub->segments, &window->in_segments);
    window->is_verified = file;
    window->nameless = false;
    window_set_file(window, file);
    window_recount(window);
}

void window_drop_segment(struct window *window)
{
    window_set_segment(window, &(struct segment){0}, NULL);
}

void window_lose_segment(struct window *window, const char *reason)
{
    struct title *title = window->title;
    if (*reason)
        log_warning("%s: %s; its bytes will be fetched again", title->key, reason);
    if (title->entry)
        entry_forget(title, &window->segment.extents);
    window_drop_segment(window);
    title->hub->counters.damaged_segments++;
}

bool window_needs_loader(const struct window *window)
{
    return window_has_segment(window) &&
           (!window->file || clock_now() - window->warmed_at > REWARM_AFTER);
}

void window_prepare(struct window *window)
{
    if (window && window_needs_loader(window))
        queue_add(&window->title->hub->to_load, &window->in_load);
}

static uint64_t run_length(const struct extents *set, struct extent wanted)
{
    struct extent run = extents_first_run(set, wanted);
    return run.start == wanted.start ? extent_length(run) : 0;
}

bool window_glance(struct title *title, struct extent wanted, struct span *span)
{
    struct hub *hub = title->hub;
    struct window *window = title->size <= GLANCE_MAX ? window_find(title, 0) : NULL;
    if (!window || window->buffer || window->nameless || !window_needs_loader(window) ||
        window->segment.extents.bytes != title->size)
        return false;
    struct extent all = {0, title->size};
    wanted = extent_overlap(wanted, all);
    struct segment segment = window->segment;
    segment.extents = (struct extents){.items = &all, .count = 1, .bytes = title->size};
    if (window->file || hub->open_count < hub->open_max)
        window_prepare(window);
    hub_unlock(hub);
    *span =
        (struct span){segment_glance(&hub->disk, &segment), wanted.start, extent_length(wanted)};
    hub_lock(hub);
    return span->blob;
}

enum window_reading window_read(struct title *title, struct extent wanted, struct span *span,
                                double *filled_at)
{
    struct window *window = window_find(title, wanted.start);
    if (!window)
        return WINDOW_ABSENT;
    const struct buffer *buffer = window->buffer;
    uint64_t length = buffer ? run_length(&buffer->filled, wanted) : 0;
    if (length) {
        *span = (struct span){blob_hold(buffer->blob), wanted.start % WINDOW_SIZE, length};
        *filled_at = buffer->filled_at;
        return WINDOW_READ;
    }
    length = run_length(&window->segment.extents, wanted);
    if (!length)
        return WINDOW_ABSENT;
    if (window_needs_loader(window)) {
        window_prepare(window);
        if (!window->file || clock_now() - window->warmed_at > COLD_AFTER)
            return WINDOW_LOADING;
    }
    list_append(&title->hub->open_windows, &window->in_open);
    *span = (struct span){blob_hold(window->file), segment_place(&window->segment, wanted.start),
                          length};
    *filled_at = 0;
    return WINDOW_READ;
}
