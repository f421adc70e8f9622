/* Brings a batch of dirty windows into line with the engine, by writing each a new segment from its
 * old one and its buffer. The steps come in this order; those that are marked run without the lock.
 */
#pragma once

#include "stream/window.h"

enum { REWRITES_MAX = 256 }; /* each holds a descriptor */

struct rewrite {
    struct window *window;
    struct segment old, new;
    struct blob *old_file, *buffer, *draft;
    struct extents buffered;
    bool is_all_buffered; /* the buffer is complete, so it will not change, and all of it is kept */
    bool old_is_damaged, is_installed, is_published;
    struct failure damage;
};

struct batch {
    struct hub *hub;
    struct rewrite items[REWRITES_MAX];
    size_t count;
    uint64_t bytes;
    struct failure fault; /* the first */
    uint8_t old_bytes[WINDOW_SIZE], new_bytes[WINDOW_SIZE];
};

/* Windows that shrink come first, so that there is room for those that grow. */
void batch_gather(struct batch *batch);
/* Unlocked: writes and syncs files that have no name yet. */
void batch_write(struct batch *batch);
/* Readers move to the new files. Returns the disk that they will take. */
uint64_t batch_install(struct batch *batch);
/* Unlocked: names the files. They may then be put in the catalog. */
void batch_publish(struct batch *batch);
void batch_finish(struct batch *batch);
