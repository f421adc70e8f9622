/* HLS and DASH playlists: reading, choosing and rewriting. */
#include "fuzz.h"

#include "media/playlist/playlist.h"

#define HOME "http://origin/films/"

static bool localise(void *context, const char *url, struct text *out)
{
    (void)context;
    if (starts_with(url, HOME))
        text_printf(out, "/%s", url + strlen(HOME));
    return out->length;
}

static void check_track(const struct playlist *playlist, size_t index)
{
    const struct playlist_track *track = &playlist->tracks[index];
    for (size_t i = 0; i < index; i++)
        assert(strcmp(track->name, playlist->tracks[i].name) != 0);
    assert(!track->url || !track->piece_count);
    for (size_t i = 0; i < track->piece_count; i++) {
        const struct playlist_piece *piece = &track->pieces[i];
        assert(strchr(piece->url, ':') && !strchr(piece->url, '#') && extent_length(piece->range));
        assert(piece->is_init ? piece->duration == 0 : piece->duration >= 0);
    }
}

static size_t count_pieces(const struct playlist *playlist)
{
    size_t count = 0;
    for (size_t i = 0; i < playlist->track_count; i++)
        for (size_t k = 0; k < playlist->tracks[i].piece_count; k++)
            count += !playlist->tracks[i].pieces[k].is_init;
    return count;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const char *text = (const char *)data;
    struct playlist_route route = {HOME "a/list", size % 2 ? "/a/list" : "/old", size % 2 == 0,
                                   localise, NULL};
    struct playlist playlist, again;
    struct text rewritten = {0};
    struct failure failure = {""};
    playlist_rewrite(text, size, &route, &rewritten, NULL);
    if (playlist_parse(text, size, route.url, 100, &playlist, &failure)) {
        assert(playlist.track_count && count_pieces(&playlist) <= PLAYLIST_PIECES_MAX);
        for (size_t i = 0; i < playlist.track_count; i++)
            check_track(&playlist, i);
        bool chosen[PLAYLIST_TRACKS_MAX];
        playlist_choose(&playlist, "worst", chosen, &failure);
        if (rewritten.length) {
            assert(playlist_parse(rewritten.data, rewritten.length, "http://cache/", 100, &again,
                                  NULL));
            assert(count_pieces(&again) == count_pieces(&playlist));
            playlist_free(&again);
        }
        playlist_free(&playlist);
    } else {
        assert(*failure.text);
    }
    text_free(&rewritten);
    return 0;
}
