/* Which buffers are still of use: to the keeper, to a stream, or to an indexer. */
#include "stream/buffer.h"

#include "stream/escort.h"

enum { BACKLOG_MAX = 128 }; /* windows */

#define USEFUL_UP_TO 0.5      /* of the budget, for bytes that are only kept in case */
#define KEEP_BEHIND (4 * MIB) /* what a player that reconnects may have left in its socket */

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
    return stream->role == ROLE_SCOUT && stream->is_passive &&
           title_has_byte(stream->title, stream->range.start);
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

bool buffers_swamp_keeper(const struct title *title)
{
    const struct hub *hub = title->hub;
    uint64_t backlog = hub->completed_count + hub->dirty_count + hub->batch_count;
    return title->entry && buffers_pressure(hub) >= 1 &&
           backlog >= min_u64(BACKLOG_MAX, hub->open_max / 2);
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
    return buffers_swamp_keeper(title) || indexer_is_starting(title) ||
           (title->entry && !are_all_settled(title));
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
        buffer_destroy(buffer);
    } else if (worth == USELESS) {
        buffer_destroy(buffer);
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
