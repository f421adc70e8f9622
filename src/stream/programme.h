/* A programme is what has been made of a playlist: its tracks, and its text as players are to get
 * it. The title keeps the origin's own bytes, so that the cache does not depend on the settings. A
 * playlist's reply waits until its programme is ready. */
#pragma once

#include "media/playlist/playlist.h"
#include "stream/walk.h"

/* Where a track leads. */
struct programme_lead {
    uint64_t course; /* its digest, or 0 */
    char *target;    /* an HLS master's: of its media playlist, or NULL */
};

struct programme {
    struct title *title;
    bool is_readable;
    struct playlist playlist; /* without its pieces */
    struct programme_lead *leads;
    struct blob *text; /* NULL if the origin's will do */
    size_t length;
    uint64_t text_digest;
    struct list in_hub;
};

/* Whether the title's programme is there. If not, it is being read, and its streams are woken. */
bool programme_is_ready(struct title *title, struct request *request);
/* Gives the stream's reply the programme's text and freshness. */
void programme_apply(struct stream *stream);
/* Caps the freshness of a playlist that may change. */
void programme_limit_freshness(const struct title *title, struct freshness *freshness);
bool programme_is_live(const struct title *title);

/* Takes over the programme, in place of the title's last. */
void programme_install(struct title *title, struct programme *programme);
/* The key of the master that has lately listed this media playlist, and how. NULL if none has. */
const struct kinship *programme_kinship(const struct hub *hub, const char *key);
/* Accepts NULL. */
void programme_free(struct programme *programme);
