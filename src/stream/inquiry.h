/* An inquiry is the request that a lookup sends to the origin. Its leader is the stream whose
 * request it carries; other streams that want the same key wait for its outcome as followers, and
 * then look again. inquiry.c sends it, and inquiry_reply.c acts on the reply. */
#pragma once

#include "stream/exchange.h"
#include "stream/walk.h"

enum inquiry_manner {
    INQUIRY_TAILORED, /* with our own conditions and range */
    INQUIRY_VERBATIM, /* with the player's, since the reply cannot be joined to another */
    INQUIRY_RELAY,    /* the same, and the reply is never stored */
};

/* How an inquiry ended, for a follower. With neither part, it must ask for itself. */
struct inquiry_outcome {
    struct title *title; /* that the origin has just vouched for */
    const char *failure;
    bool timed_out;
};

/* What lookup.c does with the streams that an inquiry hands back. */
struct inquiry_client {
    void (*resume)(struct stream *stream, const struct inquiry_outcome *outcome);
    /* Attaches the stream, and composes its reply from `head`. */
    void (*answer)(struct stream *stream, struct title *title, struct head *head);
    /* Whether a stored reply could stand in for the origin. */
    bool (*has_stand_in)(const struct stream *stream);
};

struct inquiry {
    struct hub *hub;
    const struct inquiry_client *client;
    struct request *request;
    struct list streams;
    struct title *stored; /* that it revalidates, or NULL */
    enum inquiry_manner manner;
    uint64_t first_piece; /* the most that its leader wants asked for */
    bool is_faithful;     /* what it asks is what the player asked, so its reply can be relayed */
    bool is_shared, is_spoiled, is_conditional;
    struct extent range; /* that it asks for; empty if that depends on the size */
    unsigned tries;
    double asked;
    uint64_t era; /* the hub's, when it was sent */
    struct exchange *exchange;
    struct table_link by_key;
    struct list in_hub;
};

/* The inquiry for this key that a stream could follow, or NULL. */
struct inquiry *inquiry_find(const struct hub *hub, const struct request *request);
/* `leader` is NULL for a revalidation in the background. False when memory runs out. */
bool inquiry_start(struct hub *hub, const struct inquiry_client *client, struct request *request,
                   struct stream *leader, struct title *stored, enum inquiry_manner manner);

/* On the pump's thread. An inquiry outlives the players that leave it, where no limit on their
 * connections counts it, so this ends the latest of those once there are too many. */
void inquiries_review(struct hub *hub);

/* Between inquiry.c and inquiry_reply.c. */
extern const struct fetch_handler inquiry_handler;
struct stream *inquiry_leader(const struct inquiry *inquiry);
/* Sends it once more, after `delay`. It is concluded if that cannot be done. */
void inquiry_repeat(struct inquiry *inquiry, double delay);
/* Hands back the streams that are still waiting, and frees it. */
void inquiry_conclude(struct inquiry *inquiry, struct inquiry_outcome outcome);
