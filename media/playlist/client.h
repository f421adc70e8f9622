/* A playlist and its segments, read with blocking calls: for the command line, not for the server.
 * Whatever a playlist says, nothing is read but from its own host or, if it is a file, from files.
 * A client is for one thread. */
#pragma once

#include "media/playlist/playlist.h"
#include "media/remote.h"

struct playlist_client {
    struct remote_options options;
    char *home; /* the URL of the first playlist read, after its redirects */
    void *curl;
    uint64_t request_count;
};

/* Whether a file is a playlist by its content, or a URL by its name. */
bool playlist_is_at(const char *place);

/* The first place is a user's path or URL. Later ones are URLs that playlists gave. */
bool playlist_client_load(struct playlist_client *client, const char *place,
                          struct playlist *playlist, struct failure *failure);
/* Gives a track of the first playlist its segments, from its own playlist or its file's index.
 * The former also says whether `playlist` is live. */
bool playlist_client_complete(struct playlist_client *client, struct playlist *playlist,
                              struct playlist_track *track, struct failure *failure);

/* Asks for one byte. */
bool playlist_client_size(struct playlist_client *client, const char *url, uint64_t *size,
                          struct failure *failure);
/* Reads a piece, only to count its bytes. */
bool playlist_client_drain(struct playlist_client *client, const struct playlist_piece *piece,
                           uint64_t *bytes, struct failure *failure);

/* Another with the same home, for another thread. That `home` is NULL if memory ran out. */
struct playlist_client playlist_client_copy(const struct playlist_client *client);
void playlist_client_close(struct playlist_client *client);
