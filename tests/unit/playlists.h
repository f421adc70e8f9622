/* Playlists as one line of text, which a test can compare with what it expects. */
#pragma once

#include "unit.h"

#include "media/playlist/playlist.h"

#include <inttypes.h>
#include <string.h>

#define HOME "http://origin/films/"

/* "url[start-end]=duration", with "!" for the duration of an initialisation segment. */
static inline void show_pieces(struct text *out, const struct playlist_track *track)
{
    for (size_t i = 0; i < track->piece_count; i++) {
        const struct playlist_piece *piece = &track->pieces[i];
        text_printf(out, " %s", piece->url + (starts_with(piece->url, HOME) ? strlen(HOME) : 0));
        if (piece->range.end != UINT64_MAX)
            text_printf(out, "[%" PRIu64 "-%" PRIu64 "]", piece->range.start, piece->range.end);
        if (piece->is_init)
            text_append_string(out, "!");
        else
            text_printf(out, "=%g", piece->duration);
    }
}

/* "name:kind", with a star for the default audio, then its playlist or its pieces. */
static inline void show_playlist(struct text *out, const struct playlist *playlist)
{
    static const char *const kinds[] = {"whole", "video", "audio", "text"};
    if (playlist->is_live)
        text_printf(out, "live %g | ", playlist->target_duration);
    for (size_t i = 0; i < playlist->track_count; i++) {
        const struct playlist_track *track = &playlist->tracks[i];
        text_printf(out, "%s%s:%s%s", i ? " | " : "", track->name, kinds[track->kind],
                    track->is_default ? "*" : "");
        if (track->url)
            text_printf(out, " %s", track->url + strlen(HOME));
        show_pieces(out, track);
    }
}

static inline struct playlist parse_at(const char *text, double now)
{
    struct playlist playlist;
    struct failure failure;
    if (!playlist_parse(text, strlen(text), HOME "list?sig=1", now, &playlist, &failure))
        fail_msg("%s", failure.text);
    return playlist;
}

static inline void assert_lists_at(const char *text, double now, const char *expected)
{
    struct playlist playlist = parse_at(text, now);
    struct text shown = {0};
    show_playlist(&shown, &playlist);
    assert_string_equal(text_string(&shown), expected);
    text_free(&shown);
    playlist_free(&playlist);
}

static inline void assert_lists(const char *text, const char *expected)
{
    assert_lists_at(text, 0, expected);
}

static inline void assert_refused(const char *text, const char *reason)
{
    struct playlist playlist;
    struct failure failure;
    if (playlist_parse(text, strlen(text), HOME "list", 0, &playlist, &failure))
        fail_msg("accepted, in spite of '%s': %.300s", reason, text);
    if (!strstr(failure.text, reason))
        fail_msg("'%s' does not say '%s'", failure.text, reason);
}

/* The same for a playlist that repeats `middle`, a rising number and `after`. */
static inline void assert_many_refused(const char *start, const char *middle, const char *after,
                                       int count, const char *end, const char *reason)
{
    struct text text = {0};
    text_append_string(&text, start);
    for (int i = 0; i < count; i++)
        text_printf(&text, "%s%d%s", middle, i, after);
    text_append_string(&text, end);
    assert_refused(text.data, reason);
    text_free(&text);
}

/* `expected` is the names of the chosen tracks, each after a space. */
static inline void assert_chooses(const char *text, const char *choice, const char *expected)
{
    struct playlist playlist = parse_at(text, 0);
    bool chosen[PLAYLIST_TRACKS_MAX];
    struct failure failure;
    struct text names = {0};
    if (!playlist_choose(&playlist, choice, chosen, &failure))
        text_append_string(&names, failure.text);
    else
        for (size_t i = 0; i < playlist.track_count; i++)
            if (chosen[i])
                text_printf(&names, " %s", playlist.tracks[i].name);
    assert_string_equal(text_string(&names), expected);
    text_free(&names);
    playlist_free(&playlist);
}
