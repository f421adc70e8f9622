/* Frame tables from a playlist that a user names: one a rendition, with a frame for each segment
 * and its initialisation segments as header. */
#pragma once

#include "media/playlist.h"
#include "staging/frames.h"

struct rendition_table {
    const struct playlist_track *track;
    struct frame_table table;
};

struct renditions {
    struct playlist playlist;
    struct rendition_table items[PLAYLIST_TRACKS_MAX]; /* pictures before sound and text */
    size_t count;
};

/* `choice` is as for playlist_choose. Sizes come from byte ranges, files, or a probe of each
 * segment. Adds a line to `notes` for what the user should know. Free it even after a failure. */
bool renditions_load(const char *place, const char *choice, struct renditions *renditions,
                     struct text *notes, struct failure *failure);
void renditions_free(struct renditions *renditions);
