#include "stream/buffer.h"

#include "base/clock.h"
#include "stream/escort.h"

#include <errno.h>
#include <stdlib.h>

#define SMALL_TITLE (256 * KIB)
#define MEMORY_FOR_SMALL (16 * MIB)
#define MEMORY_MAX (128 * MIB) /* the budget while the disk cannot be used */
#define USEFUL_UP_TO 0.5       /* of the budget, for bytes that are only kept in case */
#define KEEP_BEHIND (4 * MIB)  /* what a player that reconnects may have left in its socket */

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

static void destroy(struct buffer *buffer)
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
    if (title_has(title, window_extent(window)) || buffers_pressure(title->hub) >= 1)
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

static bool is_settled(const struct buffer *buffer)
{
    const struct window *window = buffer->window;
    return window->holds == 0 &&
           (!window->title->entry || (!buffer->fresh.count && !list_is_linked(&window->in_dirty)));
}

static bool are_all_settled(const struct title *title)
{
    list_each (struct buffer, buffer, &title->buffers, in_title) {
        if (!is_settled(buffer))
            return false;
    }
    return true;
}

/* An indexer that is held up by nothing but its own speed. */
static bool is_catching_up(const struct stream *stream)
{
    uint64_t position = stream->range.start;
    return stream->role == ROLE_SCOUT && stream->is_passive &&
           title_has(stream->title, (struct extent){position, position + 1});
}

/* The same for one that has yet to learn whether it must scan, and so may need every byte. */
static bool indexer_is_starting(const struct title *title)
{
    if (!title->indexing)
        return false;
    list_each (struct stream, stream, &title->streams, in_title) {
        if (stream->role == ROLE_SCOUT)
            return !stream->is_passive && !stream->is_background && !stream->is_waiting;
    }
    return title->hub->indexers < SCOUTS_MAX;
}

bool buffers_are_backed_up(const struct title *title)
{
    const struct hub *hub = title->hub;
    if (buffers_pressure(hub) < 1)
        return false;
    list_each (struct stream, stream, &title->streams, in_title) {
        if (is_catching_up(stream))
            return true;
    }
    return indexer_is_starting(title) || (title->entry && !are_all_settled(title));
}

bool buffers_have_stored(const struct title *title, const struct extents *bytes)
{
    list_each (struct buffer, buffer, &title->buffers, in_title) {
        if (!is_settled(buffer) && extents_bytes_shared(&buffer->filled, bytes) > 0)
            return false;
    }
    return true;
}

enum worth { USELESS, USEFUL, NEEDED };

static enum worth worth_to(const struct stream *stream, struct extent bytes)
{
    uint64_t position = stream->range.start;
    uint64_t behind = max_u64(stream->start, position - min_u64(position, KEEP_BEHIND));
    if (stream->wanted || bytes.end <= behind)
        return USELESS;
    if (stream->role == ROLE_SCOUT && stream->is_passive)
        return is_catching_up(stream) && bytes.end > position ? NEEDED : USEFUL;
    bool is_fetched_for_it = bytes.start <= max_u64(position, stream->claimed_to);
    if (stream->is_resting)
        return is_fetched_for_it ? USEFUL : USELESS;
    if (is_fetched_for_it && bytes.end > position)
        return NEEDED;
    return bytes.start < stream->limit ? USEFUL : USELESS;
}

static enum worth worth_to_escorts(const struct title *member, struct extent bytes)
{
    enum worth worth = USELESS;
    list_each (struct escort, escort, &member->rendition->escorts, in_rendition) {
        if (!extent_length(extent_overlap(escort->covered, title_spread(member, bytes))))
            continue;
        if (!escort->is_paused)
            return NEEDED;
        worth = USEFUL;
    }
    return worth;
}

static enum worth worth_of(const struct buffer *buffer)
{
    const struct title *title = buffer->window->title;
    if (!is_settled(buffer) || indexer_is_starting(title))
        return NEEDED;
    /* The engine cannot judge these bytes yet, and will be offered them when it can. */
    bool awaits_judgement = !title->retired && (title->size == SIZE_UNKNOWN || title->indexing);
    enum worth worth = awaits_judgement ? USEFUL : USELESS;
    if (title->rendition) {
        enum worth to_escorts = worth_to_escorts(title, window_bounds(buffer->window->index));
        worth = to_escorts > worth ? to_escorts : worth;
    }
    list_each (struct stream, stream, &title->streams, in_title) {
        enum worth to_stream = worth_to(stream, window_bounds(buffer->window->index));
        worth = to_stream > worth ? to_stream : worth;
        if (worth == NEEDED)
            break;
    }
    return worth;
}

static void review(struct buffer *buffer)
{
    struct title *title = buffer->window->title;
    enum worth worth = worth_of(buffer);
    if (worth == USEFUL && buffers_pressure(title->hub) >= USEFUL_UP_TO) {
        walk_enlist_all(title);
        destroy(buffer);
    } else if (worth == USELESS) {
        destroy(buffer);
    }
}

void buffers_review(struct title *title)
{
    if (title->entry && !are_all_settled(title) && !walk_title_is_busy(title))
        hub_wake_keeper(title->hub);
    list_each_safe (struct buffer, buffer, &title->buffers, in_title)
        review(buffer);
}

void buffers_review_all(struct hub *hub)
{
    list_each_safe (struct buffer, buffer, &hub->buffers, in_hub)
        review(buffer);
}
