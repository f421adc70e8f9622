/* Opens segments and reads them in for the streams that want them, and checks each one's checksum
 * before its first use. The scrubber checks them all again, slowly, for damage that comes later. */
#include "stream/threads.h"

#include "base/clock.h"
#include "stream/walk.h"

#include <stdlib.h>

#define SHORTAGE_PAUSE 0.05 /* when the process is out of descriptors or memory */
#define SCRUB_NAP_MAX 1.0   /* so that a new interval takes effect */

/* Lets go of the lock meanwhile. Either way the file is in memory afterwards. */
static enum segment_health inspect(struct hub *hub, const struct segment *segment, uint8_t *packed,
                                   bool verify, struct blob **file, struct failure *failure)
{
    struct segment copy = *segment;
    copy.extents = (struct extents){0};
    *file = NULL;
    if (!extents_unite(&copy.extents, &segment->extents))
        return SEGMENT_UNAVAILABLE;
    hub_unlock(hub);
    enum segment_health health = segment_open(&hub->disk, &copy, file, failure);
    if (health == SEGMENT_SOUND && verify)
        health = segment_verify(&copy, *file, packed, failure);
    else if (health == SEGMENT_SOUND)
        blob_warm(*file, packed, copy.extents.bytes);
    if (health == SEGMENT_UNAVAILABLE)
        clock_sleep(SHORTAGE_PAUSE);
    bool folder_is_gone = health == SEGMENT_DAMAGED && !disk_is_there(&hub->disk);
    hub_lock(hub);
    if (health == SEGMENT_UNAVAILABLE)
        windows_close_files(hub, hub->open_count / 2);
    if (folder_is_gone)
        failure->text[0] = '\0'; /* the keeper says so, once for all of them */
    extents_free(&copy.extents);
    return health;
}

static void wake_readers(const struct window *window)
{
    list_each (struct stream, stream, &window->title->streams, in_title) {
        if (stream->range.start / WINDOW_SIZE == window->index)
            walk_wake(stream);
    }
}

static void check(struct window *window, uint8_t *packed, bool keep_open)
{
    struct title *title = window->title;
    uint64_t number = window->segment.file;
    struct blob *file;
    struct failure failure;
    window_hold(window);
    enum segment_health health = inspect(title->hub, &window->segment, packed,
                                         !window->is_verified || !keep_open, &file, &failure);
    /* If the keeper has replaced the segment meanwhile, this one no longer matters. */
    bool is_current =
        window_has_segment(window) && window->segment.file == number && !window->nameless;
    if (is_current && health == SEGMENT_DAMAGED) {
        window_lose_segment(window, failure.text);
        walk_enlist_all(title);
    } else if (is_current && health == SEGMENT_SOUND) {
        window->is_verified = true;
        if (keep_open && !window->file)
            window_set_file(window, blob_hold(file));
    }
    if (file && file == window->file)
        blob_release(file);
    else
        hub_discard(title->hub, file);
    wake_readers(window);
    window_release(window);
}

static void warm(struct window *window, uint8_t *room)
{
    struct hub *hub = window->title->hub;
    struct blob *file = blob_hold(window->file);
    size_t length = window->segment.extents.bytes;
    window_hold(window);
    hub_unlock(hub);
    blob_warm(file, room, length);
    blob_release(file);
    hub_lock(hub);
    window->warmed_at = clock_now();
    wake_readers(window);
    window_release(window);
}

static uint8_t *wait_for_memory(void)
{
    uint8_t *packed;
    while (!(packed = malloc(WINDOW_SIZE)))
        clock_sleep(SHORTAGE_PAUSE);
    return packed;
}

void *loader_run(void *context)
{
    struct hub *hub = context;
    uint8_t *packed = wait_for_memory();
    hub_lock(hub);
    while (!hub->stopping) {
        struct window *window = list_first(&hub->to_load.items, struct window, in_load);
        if (!window) {
            pthread_cond_wait(&hub->to_load.bell, &hub->lock);
            continue;
        }
        list_remove(&window->in_load);
        if (window_needs_loader(window) && window->file)
            warm(window, packed);
        else if (window_needs_loader(window))
            check(window, packed, true);
    }
    hub_unlock(hub);
    free(packed);
    return NULL;
}

void *scrubber_run(void *context)
{
    struct hub *hub = context;
    uint8_t *packed = wait_for_memory();
    hub_lock(hub);
    for (double last = clock_now(); !hub->stopping;) {
        double interval = hub->settings.scrub_interval, now = clock_now();
        double due = last + interval / (double)max_u64(hub->segment_count, 1);
        struct window *window = list_first(&hub->segments, struct window, in_segments);
        if (!window || interval <= 0 || now < due) {
            double nap = now + SCRUB_NAP_MAX;
            clock_wait_until(&hub->stopped, &hub->lock, now < due ? fmin(due, nap) : nap);
            continue;
        }
        last = now;
        list_append(&hub->segments, &window->in_segments);
        if (!window->nameless)
            check(window, packed, false);
    }
    hub_unlock(hub);
    free(packed);
    return NULL;
}
