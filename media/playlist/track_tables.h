/* Frame tables from a playlist that a user names: one a track, with a frame for each segment
 * and its initialisation segments as header. */
#pragma once

#include "media/playlist/playlist.h"
#include "staging/frames.h"

struct track_table {
    const struct playlist_track *track;
    struct frame_table table;
};

struct track_tables {
    struct playlist playlist;
    struct track_table items[PLAYLIST_TRACKS_MAX]; /* pictures before sound and text */
    size_t count;
};

/* `choice` is as for playlist_choose. Sizes come from byte ranges, files, or a probe of each
 * segment. Adds a line to `notes` for what the user should know. Free it even after a failure. */
bool track_tables_load(const char *place, const char *choice, struct track_tables *tables,
                       struct text *notes, struct failure *failure);
void track_tables_free(struct track_tables *tables);
