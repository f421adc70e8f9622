/* What the files that read and rewrite playlists share. */
#pragma once

#include "media/playlist/playlist.h"

enum {
    PLAYLIST_URL_MAX = 16 << 10,
    PLAYLIST_URL_BYTES_MAX = 128 << 20, /* all of them together */
    PLAYLIST_NAME_MAX = 100,
};

#define PLAYLIST_OFFSET_MAX (UINT64_C(1) << 60)
#define PLAYLIST_SECONDS_MAX 1e6 /* of one segment */

/* A playlist being built. A few lines can describe a vast one, so everything added is counted. */
struct playlist_draft {
    struct playlist *playlist;
    struct failure *failure;
    size_t piece_count, url_bytes, visits;
    size_t latest_init[PLAYLIST_TRACKS_MAX]; /* each track's count of pieces up to and with it */
};

/* A copy of `name` is made unique. The track stays where it is until the parse ends. */
struct playlist_track *playlist_add_track(struct playlist_draft *draft, const char *name);
/* Adds `piece`, at the URL that `reference` leads to from `base`. An initialisation segment that
 * is already in force is not repeated. */
bool playlist_add_piece(struct playlist_draft *draft, struct playlist_track *track,
                        const char *base, const char *reference, struct playlist_piece piece);
/* For the caller to free; NULL on failure. */
char *playlist_resolve(struct playlist_draft *draft, const char *base, const char *reference);

/* Digits at `*at`, which moves past them. False if there are none, or they overflow. */
bool playlist_take_number(const char **at, uint64_t *number);
/* The length of a byte order mark and white space at the start. */
size_t playlist_preamble(const char *text, size_t length);
/* Checks the size, and that the text is one of the formats. */
enum playlist_format playlist_admit(const char *text, size_t length, struct failure *failure);

bool playlist_parse_hls(struct playlist_draft *draft, const char *text, size_t length,
                        const char *url);
bool playlist_parse_master(struct playlist_draft *draft, const char *text, size_t length,
                           const char *url);
bool playlist_parse_dash(struct playlist_draft *draft, const char *text, size_t length,
                         const char *url, double now);
