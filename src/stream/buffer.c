#include "stream/buffer.h"

#include "base/clock.h"

#include <errno.h>
#include <stdlib.h>

#define SMALL_TITLE (256 * KIB)
#define MEMORY_FOR_SMALL (16 * MIB)
#define MEMORY_MAX (128 * MIB) /* the budget while the disk cannot be used */

static bool is_in_memory(const struct blob *blob)
{
    return blob && blob->fd < 0;
}

static struct buffer *obtain(struct window *window)
{
    if (window->buffer)
        return window->buffer;
    struct buffer *buffer = window->buffer = calloc(1, sizeof *buffer);
    if (!buffer)
        return NULL;
    buffer->window = window;
    list_append(&window->title->hub->buffers, &buffer->in_hub);
    list_append(&window->title->buffers, &buffer->in_title);
    window->title->hub->buffer_count++;
    return buffer;
}

void buffer_destroy(struct buffer *buffer)
{
    struct window *window = buffer->window;
    struct hub *hub = window->title->hub;
    hub->buffer_count--;
    hub->buffer_bytes -= buffer->filled.bytes;
    hub->buffer_memory -= is_in_memory(buffer->blob) ? buffer->filled.bytes : 0;
    hub_discard(hub, buffer->blob);
    list_remove(&buffer->in_hub);
    list_remove(&buffer->in_title);
    extents_free(&buffer->filled);
    extents_free(&buffer->fresh);
    free(buffer);
    window_hold(window);
    window->buffer = NULL;
    window_recount(window);
    window_release(window);
}

/* One write, which runs without the lock. Only the pump changes a held buffer's blob or extents. */
struct writing {
    const struct buffer *buffer;
    const struct disk *disk; /* NULL to use memory */
    size_t capacity;
    struct blob *blob; /* where the bytes went */
    int error;         /* why that is not the disk */
};

static struct blob *copy_to_memory(const struct writing *writing)
{
    const struct buffer *buffer = writing->buffer;
    struct blob *copy = blob_in_memory(writing->capacity);
    for (size_t i = 0; copy && i < buffer->filled.count; i++) {
        struct extent run = buffer->filled.items[i];
        uint64_t place = run.start % WINDOW_SIZE;
        if (!blob_read(buffer->blob, copy->memory + place, extent_length(run), place)) {
            blob_release(copy);
            return NULL;
        }
    }
    return copy;
}

static bool write_run(struct writing *writing, struct extent run, const uint8_t *data)
{
    struct blob *old = writing->buffer->blob;
    uint64_t place = run.start % WINDOW_SIZE;
    if (old || writing->disk) {
        writing->blob = old ? blob_hold(old) : disk_scratch(writing->disk);
        if (writing->blob && blob_write(writing->blob, data, extent_length(run), place))
            return true;
        writing->error = errno;
        blob_release(writing->blob);
    }
    writing->blob = copy_to_memory(writing);
    return writing->blob && blob_write(writing->blob, data, extent_length(run), place);
}

static bool record_run(struct buffer *buffer, struct blob *blob, struct extent run)
{
    struct title *title = buffer->window->title;
    struct hub *hub = title->hub;
    uint64_t before = buffer->filled.bytes;
    bool recorded = extents_add(&buffer->filled, run);
    hub->buffer_bytes += buffer->filled.bytes - before;
    hub->buffer_memory -= is_in_memory(buffer->blob) ? before : 0;
    hub->buffer_memory += is_in_memory(blob) ? buffer->filled.bytes : 0;
    blob_release(buffer->blob);
    buffer->blob = blob;
    buffer->filled_at = clock_now();
    if (!buffer->fresh.count)
        buffer->fresh_since = buffer->filled_at;
    return recorded && extents_add(&buffer->fresh, run) && extents_add(&title->present, run);
}

static bool fill_buffer(struct buffer *buffer, struct extent run, const uint8_t *data)
{
    struct title *title = buffer->window->title;
    struct hub *hub = title->hub;
    bool is_small = title->size <= SMALL_TITLE && hub->buffer_memory < MEMORY_FOR_SMALL;
    struct writing writing = {
        .buffer = buffer,
        .disk = is_small || hub_disk_is_faulty(hub) ? NULL : &hub->disk,
        .capacity = extent_length(window_extent(buffer->window)),
    };
    hub_unlock(hub);
    bool written = write_run(&writing, run, data);
    hub_lock(hub);
    if (writing.error && writing.error != EMFILE && writing.error != ENFILE) {
        struct failure reason;
        errno = writing.error;
        failure_set(&reason, "cannot write to %s: %m", hub->disk.path);
        hub_note_disk_fault(hub, reason.text);
    }
    return written && record_run(buffer, writing.blob, run);
}

static bool store_run(struct title *title, struct extent run, const uint8_t *data)
{
    struct window *window = window_obtain(title, run.start);
    if (!window)
        return false;
    struct buffer *buffer = obtain(window);
    bool stored = buffer && fill_buffer(buffer, run, data);
    bool is_complete = title_has(title, window_extent(window));
    title->hub->completed_count += is_complete && title->entry;
    if (is_complete || buffers_pressure(title->hub) >= 1)
        hub_wake_keeper(title->hub);
    window_release(window);
    return stored;
}

bool buffer_store(struct title *title, uint64_t offset, const uint8_t *data, size_t length)
{
    struct extent rest = {offset, offset + length};
    for (struct extent run; extent_length(run = extents_first_gap(&title->present, rest));) {
        run = extent_overlap(run, window_bounds(run.start / WINDOW_SIZE));
        if (!store_run(title, run, data + (run.start - offset)))
            return false;
        rest.start = run.end;
    }
    return true;
}

double buffers_pressure(const struct hub *hub)
{
    return fmax((double)hub->buffer_bytes / (double)max_u64(hub->settings.buffer_size, 1),
                fmax((double)hub->buffer_memory / (double)MEMORY_MAX,
                     (double)hub->buffer_count / (double)hub->open_max)); /* descriptors */
}
