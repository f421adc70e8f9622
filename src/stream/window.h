/* The part of a title that lies within one WINDOW_SIZE of its offsets. Its bytes are in a segment,
 * in a buffer, or in both; a window with neither goes as soon as no thread is working on it. */
#pragma once

#include "stream/span.h"
#include "stream/title.h"

/* Bytes fresh from the origin, each at its offset within the window. See buffer.h. */
struct buffer {
    struct window *window;
    struct blob *blob; /* NULL until the first write */
    struct extents filled;
    struct extents fresh; /* filled, and not yet offered to the engine */
    double fresh_since, filled_at;
    struct list in_hub, in_title;
};

struct window {
    struct title *title;
    uint64_t index;
    unsigned holds; /* by threads that have let go of the lock */
    struct buffer *buffer;

    struct segment segment; /* with no extents if there is none */
    struct blob *file;      /* the segment's, once it is open and verified */
    bool is_verified;       /* since the start */
    double warmed_at;       /* when the file was last known to be in memory */
    bool nameless;          /* the file is not in the folder, so closing it would lose it */

    struct table_link by_place;
    struct list in_title, in_segments, in_dirty, in_open, in_load;
};

struct window *window_find(const struct title *title, uint64_t offset);
/* Makes it if need be, and holds it. NULL when memory runs out. */
struct window *window_obtain(struct title *title, uint64_t offset);
void window_hold(struct window *window);
void window_release(struct window *window);

/* The disk that a segment of these bytes takes. */
static inline uint64_t window_footprint(const struct hub *hub, const struct extents *bytes)
{
    return round_up(bytes->bytes, hub->block);
}

/* Cut short at the end of the title. */
struct extent window_extent(const struct window *window);

static inline bool window_has_segment(const struct window *window)
{
    return window->segment.extents.count > 0;
}

/* Has the keeper bring the segments into line with what the engine holds. */
void window_mark_dirty(struct window *window);
void window_mark_clean(struct window *window);
void windows_mark_dirty(struct title *title, struct extent within);

/* Each of these changes a window that the caller holds. */
/* Takes over the segment's extents and `file`, which is NULL unless it is known to be sound. */
void window_set_segment(struct window *window, struct segment *segment, struct blob *file);
void window_drop_segment(struct window *window);
/* The same for a segment that is damaged: the engine is told, and the bytes are fetched again. The
 * reason is logged unless it is empty. */
void window_lose_segment(struct window *window, const char *reason);
/* Takes the segment out of the folder, and keeps its open file for those who are reading it. */
void window_unname_segment(struct window *window);
void window_set_file(struct window *window, struct blob *file);
/* Tells the title of bytes that the window no longer has. */
void window_recount(struct window *window);

/* Closes the segments that were used least lately, until only so many are open. */
void windows_close_files(struct hub *hub, uint64_t keep);
/* Has a loader open the segment and bring it into memory, unless that was done lately. So a thread
 * that serves players does not wait for the disk, unless memory is too short to keep a page that
 * long. */
void window_prepare(struct window *window);
bool window_needs_loader(const struct window *window);

/* Reads `wanted` from a small title that is held whole, where that is quicker than waiting for a
 * loader. It lets go of the lock meanwhile. False if window_read is the way. */
bool window_glance(struct title *title, struct extent wanted, struct span *span);

enum window_reading { WINDOW_READ, WINDOW_LOADING, WINDOW_ABSENT };

/* The run at the start of `wanted`. `filled_at` is 0 for a segment's bytes. */
enum window_reading window_read(struct title *title, struct extent wanted, struct span *span,
                                double *filled_at);
