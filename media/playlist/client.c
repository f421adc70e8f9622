#include "media/playlist/client.h"

#include "base/clock.h"
#include "media/playlist/transfer.h"

#include <curl/curl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

/* Puts the URL before the reason, without its query, which may hold a signature. */
static bool blame(const char *url, struct failure *failure)
{
    url += starts_with(url, "file://") ? strlen("file://") : 0;
    return fail(failure, "%.*s: %s", (int)min_u64(strcspn(url, "?"), 200), url, failure->text);
}

static bool run(struct playlist_client *client, const char *url, struct transfer *transfer,
                struct failure *failure)
{
    bool done = transfer_run(client, url, transfer, failure);
    free(transfer->url);
    return done || blame(url, failure);
}

bool playlist_is_at(const char *place)
{
    if (remote_is_url(place))
        return playlist_is_named(place, NULL);
    struct stat status;
    FILE *file = stat(place, &status) == 0 && S_ISREG(status.st_mode) ? fopen(place, "re") : NULL;
    if (!file)
        return false;
    uint8_t start[PLAYLIST_SNIFF_BYTES];
    size_t length = fread(start, 1, sizeof start, file);
    fclose(file);
    return playlist_sniff(start, length) || playlist_is_named(place, NULL);
}

bool playlist_client_load(struct playlist_client *client, const char *place,
                          struct playlist *playlist, struct failure *failure)
{
    bool is_first = !client->home, is_path = is_first && !remote_is_url(place);
    char *url = is_path ? transfer_url_of_path(place, failure) : NULL;
    struct text text = {0};
    struct transfer transfer = {EXTENT_ALL, PLAYLIST_BYTES_MAX, .body = &text};
    *playlist = (struct playlist){0};
    bool loaded = (url || !is_path) &&
                  transfer_run(client, url ? url : place, &transfer, failure) &&
                  playlist_parse(text_string(&text), text.length, transfer.url, clock_wall(),
                                 playlist, failure);
    if (is_first)
        client->home = transfer.url;
    else
        free(transfer.url);
    text_free(&text);
    free(url);
    return loaded || (!is_first && blame(place, failure));
}

static bool load_pieces(struct playlist_client *client, struct playlist *master,
                        struct playlist_track *track, struct failure *failure)
{
    struct playlist own;
    if (!playlist_client_load(client, track->url, &own, failure))
        return false;
    bool is_media = own.format == PLAYLIST_HLS && !own.tracks[0].url;
    if (is_media) {
        master->is_live |= own.is_live;
        master->target_duration = own.target_duration;
        track->pieces = own.tracks[0].pieces;
        track->piece_count = own.tracks[0].piece_count;
        own.tracks[0].pieces = NULL;
        own.tracks[0].piece_count = 0;
    }
    playlist_free(&own);
    return is_media || fail(failure, "it is not a media playlist") || blame(track->url, failure);
}

struct indexed_file {
    struct playlist_client *client;
    const char *url;
    struct failure failure; /* of a read */
};

static bool read_indexed(void *context, void *buffer, size_t length, uint64_t offset)
{
    struct indexed_file *file = context;
    struct text bytes = {0};
    struct transfer transfer = {{offset, offset + length}, length, .body = &bytes};
    bool done = run(file->client, file->url, &transfer, &file->failure);
    if (done)
        memcpy(buffer, text_string(&bytes), length);
    text_free(&bytes);
    return done;
}

bool playlist_client_complete(struct playlist_client *client, struct playlist *playlist,
                              struct playlist_track *track, struct failure *failure)
{
    if (track->url)
        return load_pieces(client, playlist, track, failure);
    if (!track->needs_index)
        return true;
    struct indexed_file file = {.client = client, .url = track->pieces[track->piece_count - 1].url};
    uint64_t size;
    if (!playlist_client_size(client, file.url, &size, failure))
        return false;
    if (playlist_read_index(track, size, read_indexed, &file, failure))
        return true;
    return *file.failure.text ? fail(failure, "%s", file.failure.text) : blame(file.url, failure);
}

bool playlist_client_size(struct playlist_client *client, const char *url, uint64_t *size,
                          struct failure *failure)
{
    struct transfer transfer = {{0, 1}, 1, .wants_only_size = true};
    bool done = run(client, url, &transfer, failure);
    *size = transfer.file_size;
    return done;
}

bool playlist_client_drain(struct playlist_client *client, const struct playlist_piece *piece,
                           uint64_t *bytes, struct failure *failure)
{
    struct transfer transfer = {piece->range, .limit = 4 * GIB};
    bool done = run(client, piece->url, &transfer, failure);
    *bytes = transfer.bytes;
    return done;
}

struct playlist_client playlist_client_copy(const struct playlist_client *client)
{
    return (struct playlist_client){.options = client->options, .home = strdup(client->home)};
}

void playlist_client_close(struct playlist_client *client)
{
    curl_easy_cleanup(client->curl);
    free(client->home);
    *client = (struct playlist_client){0};
}
