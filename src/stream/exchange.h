/* One request to an origin. It wraps a fetch so that it can be started from any thread, runs its
 * handler with the hub locked, and keeps the origin's figures. libcurl is only called by the pump,
 * with the hub unlocked, so starting, resuming and cancelling are errands that it runs later. */
#pragma once

#include "stream/hub.h"
#include "stream/request.h"

struct exchange;

/* For the hub, which frees it. NULL when memory runs out. */
struct gathering *gathering_create(void);

/* Takes over the order, which is sent no sooner than `not_before`. NULL when memory runs out. */
struct exchange *exchange_start(struct hub *hub, struct request *request, struct fetch_order *order,
                                double not_before, const struct fetch_handler *handler,
                                void *context);

/* The rest are for the pump's thread. */
void exchange_hand_over(struct exchange *exchange, const struct fetch_handler *handler,
                        void *context);
/* The body's next bytes have these offsets, and the handler will take them without a pause. */
void exchange_expect(struct exchange *exchange, struct extent bytes);
bool exchange_is_paused(const struct exchange *exchange);
void exchange_resume(struct exchange *exchange);
/* The handler is not called again. Within one of its calls, it must return FETCH_STOP. */
void exchange_abandon(struct exchange *exchange);

/* Without the lock, after each call into libcurl: passes on what has been gathered. */
void exchanges_flush(struct hub *hub);
/* Runs the errands that are due, letting go of the lock meanwhile. Returns when the next one is. */
double exchanges_run(struct hub *hub);

/* Whether a reply with this status is worth asking for again. */
static inline bool exchange_status_is_passing(unsigned status)
{
    return status == 408 || status == 429 || (status >= 502 && status <= 504);
}

/* How long to wait after so many failures in a row. */
double exchange_backoff(unsigned failures);
