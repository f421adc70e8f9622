/* One read of a playlist client, from a file or over HTTP. */
#pragma once

#include "media/playlist/client.h"

struct transfer {
    struct extent range; /* or EXTENT_ALL */
    uint64_t limit;      /* of bytes taken */
    struct text *body;   /* NULL to drop them */
    bool wants_only_size;

    uint64_t bytes, file_size; /* the latter is 0 if the server did not say */
    char *url;                 /* where it ended, for the caller to free */
};

/* The reason for a failure does not repeat the URL. */
bool transfer_run(struct playlist_client *client, const char *url, struct transfer *transfer,
                  struct failure *failure);
/* A "file:" URL for the caller to free, or NULL. */
char *transfer_url_of_path(const char *path, struct failure *failure);
