/* A folder of titles: frame traces and media files, at any depth. Each is read when it is first
 * asked for, so other files may lie among them. */
#pragma once

#include "base/table.h"
#include "media/trace/trace.h"
#include "replay/workload.h"

enum { SHELF_FILES_MAX = 1000000 };

#define SHELF_UNREAD UINT32_MAX

struct shelf_file {
    char *path;
    char *name;       /* its path within the folder */
    uint32_t title;   /* its number in the workload, or SHELF_UNREAD */
    bool is_no_title; /* it was tried, and is neither a video nor a trace */
};

struct shelf {
    const char *place;
    struct trace_options options;
    struct text *notes;
    struct shelf_file *files; /* in order of name */
    size_t count, capacity;
    struct alias *aliases;
    struct table index;
};

/* Set the first three fields before. `place` may also be a single file. Close it in any case. */
bool shelf_open(struct shelf *shelf, struct failure *failure);
void shelf_close(struct shelf *shelf);

/* By its path in the folder or its name alone, with or without its extension; failing that, in any
 * letter case. NULL if there is no such file, and then `ambiguous` says if there were several. */
struct shelf_file *shelf_find(const struct shelf *shelf, const char *name, bool *ambiguous);
/* The same for a URL's path, which may have more folders at its front. */
struct shelf_file *shelf_find_tail(const struct shelf *shelf, const char *path);
/* Adds to the notes what had to be assumed, unless that was said of an earlier file. */
bool shelf_read(struct shelf *shelf, const struct shelf_file *file, struct frame_table *table,
                struct failure *failure);
/* Makes the file a title of the workload, if it is not one yet. */
bool shelf_lend(struct shelf *shelf, struct shelf_file *file, struct workload *workload,
                struct failure *failure);
