/* A fill brings some of a title's bytes from the origin, for every stream that wants them.
 *
 * Its claim is what it is expected to deliver next, so that nobody else asks for that. A reply may
 * hold more than the claim, as an open range or an origin that ignores ranges does. Such a fill
 * pauses at the end of its claim until a stream extends it. Fills end on the pump's thread alone.
 */
#pragma once

#include "http/byteranges.h"
#include "stream/exchange.h"
#include "stream/version.h"
#include "stream/walk.h"

struct fill {
    struct title *title;
    struct request *request;
    struct stream *owner; /* that last asked for it, or NULL */
    struct exchange *exchange;
    struct extents claim;
    bool asked_several, asked_whole, has_head, has_delivered;
    double idle_since;

    /* Once the head has come: one range, or else the parts of a multipart body. */
    struct extent coming; /* what is left of the reply */
    uint64_t granted;     /* how far it may run */
    struct byteranges_parser *parts;
    uint64_t part_bytes;
    struct failure fault;

    struct list in_title, in_hub;
};

/* Asks for these bytes, at most RANGES_MAX runs of them. False when memory runs out. */
bool fill_start(struct stream *stream, const struct extents *bytes);
/* Takes over an exchange whose head has just been accepted. `owner` may be NULL. */
bool fill_adopt(struct title *title, struct exchange *exchange, struct request *request,
                struct extent coming, struct stream *owner);

/* The fill that would reach `offset` soonest if it were extended, when that beats a new request. */
struct fill *fill_leading_to(const struct title *title, uint64_t offset);
/* Claims up to `length` more bytes, and returns them. */
struct extent fill_extend(struct fill *fill, struct stream *stream, uint64_t length);

/* The first run `within` that the stream wants, and that is neither present nor claimed. */
struct extent fills_next_gap(const struct stream *stream, struct extent within);
/* Takes the stream's position, and what follows, from a fill that is still far short of it. */
void fills_overtake(const struct stream *stream);
/* What the stream's own fills have yet to deliver, and how many of them are at work. */
uint64_t fills_outstanding(const struct stream *stream, unsigned *count);
/* Passes the stream's fills to `heir`, or to nobody. */
void fills_disown(struct stream *stream, struct stream *heir);
/* Ends the fills that nobody is waiting for. */
void fills_review(struct hub *hub, double now);

/* Between fill.c and fill_reply.c. */
extern const struct fetch_handler fill_handler;
void fill_set_claim(struct fill *fill, struct extent claim);
void fill_destroy(struct fill *fill);
