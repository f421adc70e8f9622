/* HLS and DASH playlists: what they list, and how to make them lead through the cache. Pure:
 * nothing here opens a file or a connection, whatever a playlist says. */
#pragma once

#include "base/extents.h"
#include "base/failure.h"
#include "base/text.h"

enum {
    PLAYLIST_SNIFF_BYTES = 1024,
    PLAYLIST_BYTES_MAX = 16 << 20,
    PLAYLIST_TRACKS_MAX = 256,
    PLAYLIST_PIECES_MAX = 200000, /* in all its tracks together */
};

enum playlist_format { PLAYLIST_NONE, PLAYLIST_HLS, PLAYLIST_DASH };

/* From a file's first bytes, of which PLAYLIST_SNIFF_BYTES are enough. */
enum playlist_format playlist_sniff(const uint8_t *start, size_t length);
/* Whether a path's extension or a Content-Type, which may be NULL, says that it is one. */
bool playlist_is_named(const char *path, const char *content_type);

/* A media segment, or an initialisation segment, which takes no time. */
struct playlist_piece {
    char *url;           /* absolute, with no fragment */
    struct extent range; /* EXTENT_ALL for the whole file */
    double duration;
    bool is_init;
};

/* The numbers are stored in the catalog. */
enum track_kind {
    TRACK_WHOLE, /* all that a player needs: muxed, or video or audio with nothing beside it */
    TRACK_VIDEO, /* whose audio is another track */
    TRACK_AUDIO, /* beside a video */
    TRACK_TEXT,  /* subtitles, and pictures for a seek bar */
};

/* One of the origin's renditions. In DASH it runs through all the periods, as far as they have one
 * like it. */
struct playlist_track {
    char *name; /* unique in its playlist: DASH's id, or made from HLS's height, name or place */
    enum track_kind kind;
    uint64_t bandwidth; /* bits a second as declared, or 0 */
    unsigned width, height;
    char *group;     /* an HLS variant's audio group, or an audio track's own; may be NULL */
    bool is_default; /* among the audio tracks of its group */

    char *url;                     /* in an HLS master, its media playlist; it then has no pieces */
    struct playlist_piece *pieces; /* in the order of play; for a live one, its present window */
    size_t piece_count;
    /* DASH's SegmentBase: the file's own index lists the segments. Until playlist_read_index, the
     * pieces are the initialisation and index ranges, both marked as initialisation. */
    bool needs_index;
};

struct playlist {
    enum playlist_format format;
    bool is_live;           /* it will change: no EXT-X-ENDLIST, or a dynamic MPD */
    double target_duration; /* of a segment; for a dynamic MPD no more than its update period */
    struct playlist_track *tracks;
    size_t track_count;
};

/* `url` is where the text came from, after any redirects, and `now` is in seconds since 1970. An
 * HLS media playlist has one track, of kind TRACK_WHOLE, whose name is empty. */
bool playlist_parse(const char *text, size_t length, const char *url, double now,
                    struct playlist *playlist, struct failure *failure);
void playlist_free(struct playlist *playlist);

/* Reads all of `length` bytes of the track's one file, or returns false. */
typedef bool playlist_reader(void *context, void *buffer, size_t length, uint64_t offset);
/* Appends the segments that the file's sidx or WebM Cues list, and clears `needs_index`. It uses no
 * more of the track than that flag and its pieces. */
bool playlist_read_index(struct playlist_track *track, uint64_t file_size, playlist_reader *read,
                         void *context, struct failure *failure);
/* The only way to give a track pieces. Takes the piece's URL, even if memory has run out. */
bool playlist_append(struct playlist_track *track, struct playlist_piece piece);
void playlist_free_track(struct playlist_track *track);
/* Of all its pieces. */
double playlist_duration(const struct playlist_track *track);

/* Marks, in one flag a track, what a viewer of `choice` would play: its video and its default
 * audio. A choice is "best" (also NULL), "worst", "all", a height such as "720p", or a track's
 * name. The failure lists the tracks. */
bool playlist_choose(const struct playlist *playlist, const char *choice, bool *chosen,
                     struct failure *failure);

/* The part of a stream's cutoff, in bits a second, that a track of this kind counts on. A video and
 * its audio add up to the whole. Text gets none, and so is held whole. */
uint64_t playlist_share_of_cutoff(enum track_kind kind, uint64_t cutoff);

struct playlist_route {
    const char *url;    /* as for playlist_parse */
    const char *target; /* the player's "/path?query", against which it resolves references */
    bool has_moved;     /* `url` is the end of a redirect */
    /* Appends the player's "/path?query" for an absolute URL, if it is of a configured origin. */
    bool (*localise)(void *context, const char *url, struct text *out);
    void *context;
};

/* Makes every reference (segments, playlists, keys, maps, BaseURL, templates and the rest) that is
 * of a configured origin lead there through the cache, changing only those that would not already.
 * Others stay as they are, but for relative ones after a redirect, which become absolute. `out` is
 * left empty if nothing has to change. */
bool playlist_rewrite(const char *text, size_t length, const struct playlist_route *route,
                      struct text *out, struct failure *failure);
