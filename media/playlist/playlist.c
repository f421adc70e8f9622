/* Recognising a playlist, and building one within its limits. */
#include "media/playlist/private.h"
#include "media/playlist/url.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

size_t playlist_preamble(const char *text, size_t length)
{
    size_t at = length >= 3 && memcmp(text, "\xef\xbb\xbf", 3) == 0 ? 3 : 0;
    while (at < length && text[at] && strchr(" \t\r\n", text[at]))
        at++;
    return at;
}

/* The first element, past any declaration and comments, or NULL. */
static const char *root_element(const char *at)
{
    while (at && (starts_with(at, "<?") || starts_with(at, "<!"))) {
        at = starts_with(at, "<!--") ? strstr(at, "-->") : at + 1;
        at = at ? strchr(at, '<') : NULL;
    }
    return at && *at == '<' ? at + 1 : NULL;
}

enum playlist_format playlist_sniff(const uint8_t *start, size_t length)
{
    char text[PLAYLIST_SNIFF_BYTES + 1] = "";
    if (length)
        memcpy(text, start, min_u64(length, PLAYLIST_SNIFF_BYTES));
    const char *at = text + playlist_preamble(text, PLAYLIST_SNIFF_BYTES);
    if (starts_with(at, "#EXTM3U"))
        return PLAYLIST_HLS;
    const char *root = root_element(at);
    size_t name = root ? strcspn(root, " \t\r\n/>") : 0;
    bool is_mpd =
        (name == 3 || (name > 3 && root[name - 4] == ':')) && starts_with(root + name - 3, "MPD");
    return is_mpd ? PLAYLIST_DASH : PLAYLIST_NONE;
}

/* Whether the part of `text` before any of the `stops` ends so. */
static bool ends_in(const char *text, const char *stops, const char *ending)
{
    size_t length = strcspn(text, stops), wanted = strlen(ending);
    return length >= wanted && strncasecmp(text + length - wanted, ending, wanted) == 0;
}

bool playlist_is_named(const char *path, const char *content_type)
{
    return ends_in(path, "?", ".m3u8") || ends_in(path, "?", ".mpd") ||
           (content_type &&
            (ends_in(content_type, "; ", "mpegurl") || ends_in(content_type, "; ", "/dash+xml")));
}

static const char *why_unknown(const char *text, size_t length)
{
    if (playlist_preamble(text, length) == length)
        return "it is empty";
    if (length >= 2 && (memcmp(text, "\xff\xfe", 2) == 0 || memcmp(text, "\xfe\xff", 2) == 0))
        return "it is in UTF-16, and must be in UTF-8";
    if (length >= 2 && memcmp(text, "\x1f\x8b", 2) == 0)
        return "it is compressed";
    return "it begins with neither #EXTM3U nor an MPD element";
}

enum playlist_format playlist_admit(const char *text, size_t length, struct failure *failure)
{
    if (length > PLAYLIST_BYTES_MAX) {
        failure_set(failure, "the playlist is larger than %d MiB", PLAYLIST_BYTES_MAX >> 20);
        return PLAYLIST_NONE;
    }
    enum playlist_format format = playlist_sniff((const uint8_t *)text, length);
    /* Comments may put an MPD's root further in than a sniff looks. */
    size_t start = playlist_preamble(text, length);
    if (!format && start < length && text[start] == '<' && memmem(text, length, "<MPD", 4))
        format = PLAYLIST_DASH;
    if (!format) {
        failure_set(failure, "not a playlist: %s", why_unknown(text, length));
    } else if (memchr(text, 0, length)) {
        failure_set(failure, "the playlist has a zero byte in it");
        return PLAYLIST_NONE;
    }
    return format;
}

bool playlist_take_number(const char **at, uint64_t *number)
{
    const char *start = *at;
    for (*number = 0; **at >= '0' && **at <= '9'; ++*at)
        if (__builtin_mul_overflow(*number, 10, number) ||
            __builtin_add_overflow(*number, **at - '0', number))
            return false;
    return *at > start;
}

static bool has_track_named(const struct playlist *playlist, const char *name)
{
    for (size_t i = 0; i < playlist->track_count; i++)
        if (strcmp(playlist->tracks[i].name, name) == 0)
            return true;
    return false;
}

/* How much of a name is kept: no more than the limit, and no part of a character. */
static int kept_length(const char *name)
{
    size_t length = strnlen(name, PLAYLIST_NAME_MAX);
    while (length && (name[length] & 0xc0) == 0x80)
        length--;
    return (int)length;
}

struct playlist_track *playlist_add_track(struct playlist_draft *draft, const char *name)
{
    struct playlist *playlist = draft->playlist;
    if (playlist->track_count == PLAYLIST_TRACKS_MAX) {
        failure_set(draft->failure, "the playlist has more than %d renditions",
                    PLAYLIST_TRACKS_MAX);
        return NULL;
    }
    char unique[PLAYLIST_NAME_MAX + 16];
    snprintf(unique, sizeof unique, "%.*s", kept_length(name), name);
    for (int copy = 2; has_track_named(playlist, unique); copy++)
        snprintf(unique, sizeof unique, "%.*s-%d", kept_length(name), name, copy);

    struct playlist_track *track = &playlist->tracks[playlist->track_count];
    *track = (struct playlist_track){.name = strdup(unique)};
    if (!track->name) {
        failure_set(draft->failure, "out of memory");
        return NULL;
    }
    playlist->track_count++;
    return track;
}

char *playlist_resolve(struct playlist_draft *draft, const char *base, const char *reference)
{
    size_t length = strlen(reference);
    draft->url_bytes += strlen(base) + length;
    if (length > PLAYLIST_URL_MAX) {
        failure_set(draft->failure, "an address is longer than %d KiB", PLAYLIST_URL_MAX >> 10);
        return NULL;
    }
    if (draft->url_bytes > PLAYLIST_URL_BYTES_MAX) {
        failure_set(draft->failure, "its addresses come to more than %d MiB",
                    PLAYLIST_URL_BYTES_MAX >> 20);
        return NULL;
    }
    char *url = url_resolve(base, reference);
    if (!url)
        failure_set(draft->failure, "out of memory");
    return url;
}

bool playlist_append(struct playlist_track *track, struct playlist_piece piece)
{
    /* The array doubles at each power of two. */
    size_t count = track->piece_count;
    struct playlist_piece *pieces = track->pieces;
    if ((count & (count - 1)) == 0)
        pieces = realloc(pieces, max_u64(2 * count, 1) * sizeof *pieces);
    if (pieces)
        track->pieces = pieces;
    if (!pieces || !piece.url) {
        free(piece.url);
        return false;
    }
    pieces[track->piece_count++] = piece;
    return true;
}

static bool is_in_force(const struct playlist_draft *draft, const struct playlist_track *track,
                        const struct playlist_piece *init)
{
    size_t latest = draft->latest_init[track - draft->playlist->tracks];
    const struct playlist_piece *known = latest ? &track->pieces[latest - 1] : NULL;
    return known && known->range.start == init->range.start &&
           known->range.end == init->range.end && strcmp(known->url, init->url) == 0;
}

bool playlist_add_piece(struct playlist_draft *draft, struct playlist_track *track,
                        const char *base, const char *reference, struct playlist_piece piece)
{
    if (!(piece.duration >= 0 && piece.duration <= PLAYLIST_SECONDS_MAX))
        return fail(draft->failure, "a segment cannot last %g s", piece.duration);
    if (++draft->piece_count > PLAYLIST_PIECES_MAX)
        return fail(draft->failure, "the playlist has more than %d segments", PLAYLIST_PIECES_MAX);
    piece.url = playlist_resolve(draft, base, reference);
    if (!piece.url)
        return false;
    if (piece.is_init && is_in_force(draft, track, &piece)) {
        free(piece.url);
        return true;
    }
    if (piece.is_init)
        draft->latest_init[track - draft->playlist->tracks] = track->piece_count + 1;
    return playlist_append(track, piece) || fail(draft->failure, "out of memory");
}

bool playlist_parse(const char *text, size_t length, const char *url, double now,
                    struct playlist *playlist, struct failure *failure)
{
    *playlist = (struct playlist){.format = playlist_admit(text, length, failure)};
    if (!playlist->format)
        return false;
    playlist->tracks = calloc(PLAYLIST_TRACKS_MAX, sizeof *playlist->tracks);
    if (!playlist->tracks)
        return fail(failure, "out of memory");
    struct failure unheard;
    struct playlist_draft draft = {.playlist = playlist, .failure = failure ? failure : &unheard};
    if (!(playlist->format == PLAYLIST_HLS ? playlist_parse_hls(&draft, text, length, url)
                                           : playlist_parse_dash(&draft, text, length, url, now))) {
        playlist_free(playlist);
        return false;
    }
    struct playlist_track *fitted =
        realloc(playlist->tracks, max_u64(playlist->track_count, 1) * sizeof *fitted);
    playlist->tracks = fitted ? fitted : playlist->tracks;
    return true;
}

void playlist_free_track(struct playlist_track *track)
{
    for (size_t i = 0; i < track->piece_count; i++)
        free(track->pieces[i].url);
    free(track->pieces);
    free(track->name);
    free(track->group);
    free(track->url);
    *track = (struct playlist_track){0};
}

void playlist_free(struct playlist *playlist)
{
    for (size_t i = 0; i < playlist->track_count; i++)
        playlist_free_track(&playlist->tracks[i]);
    free(playlist->tracks);
    *playlist = (struct playlist){0};
}
