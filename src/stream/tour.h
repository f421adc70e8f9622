/* Staging a playlist is a tour of the files that it leads to: its media playlists, and their
 * segments. Each stop is staged like any other path. Zeroed, a tour has no stops. */
#pragma once

#include "stream/walk.h"

struct tour {
    struct text stops; /* a letter for its kind, and then its target, with a NUL after each */
    size_t next;
    bool is_at_segment; /* whatever that turns out to be, it leads no further */
    unsigned playlists, rounds;
    struct text renditions; /* those that it has been through, each held */
};

/* Adds what the playlist leads to, for the tracks that `choice` picks. */
bool tour_add_playlist(struct tour *tour, const struct title *title, const char *choice,
                       struct failure *failure);
/* Adds the segments of a rendition that lack staged bytes `before` this offset of the engine's. */
void tour_add_missing(struct tour *tour, const struct title *rendition, uint64_t before);
/* It lasts until the tour is next added to. NULL at the end, with all plans up to date. */
const char *tour_next(struct tour *tour);

void tour_note_rendition(struct tour *tour, struct title *rendition);
/* False, leaving them alone, if it has been through no rendition. */
bool tour_progress(const struct tour *tour, uint64_t *done, uint64_t *total);
/* Appends a struct ward for each of them. */
void tour_list_wards(const struct tour *tour, struct text *wards);
bool tour_is_staged(const struct tour *tour);
/* Adds stops for what its renditions still lack, since a plan may change on the way. */
void tour_go_round_again(struct tour *tour);
void tour_free(struct tour *tour);
