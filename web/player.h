/* The port that players use. */
#pragma once

#include "http/fields.h"
#include "transcode/transcoder.h"

struct player_port;

/* One finished request. Everything is borrowed for the call. */
struct access_record {
    const char *client, *method, *version;
    const char *target; /* without the parameters that sign it */
    const struct fields *request;
    const char *outcome; /* hit, partial, miss, pass or refused */
    unsigned status;
    uint64_t offset, size; /* where the body began, in an object of this size */
    uint64_t bytes_from_cache, bytes_from_origin;
    double began, duration; /* `began` is wall time */
    bool is_segmented;      /* a playlist, or a segment of HLS or DASH */
};

/* Called on the threads that serve players, so it must not wait. */
typedef void access_observer(void *context, const struct access_record *record);

/* Takes over `listener`, a listening socket. The transcoder and the observer may be NULL. */
struct player_port *player_port_start(struct hub *hub, struct transcoder *transcoder,
                                      const struct settings *settings, int listener,
                                      access_observer *observer, void *context,
                                      struct failure *failure);
uint64_t player_port_connections(const struct player_port *port);
/* Stops accepting, gives running replies the drain timeout to finish, and frees the port. */
void player_port_stop(struct player_port *port);
