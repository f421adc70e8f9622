/* From an origin's reply to what is stored of it, and what is not. */
#pragma once

#include "stream/request.h"
#include "stream/title.h"

bool storing_is_allowed(const struct request *request, unsigned status, const struct fields *reply);
/* Whether the origin's answer to this request also holds for other viewers. */
bool storing_speaks_for_all(const struct request *request);

/* NULL if nothing would be gained by storing it, or memory runs out. */
struct title *storing_make_title(struct hub *hub, const struct request *request, unsigned status,
                                 const struct fields *reply, uint64_t size, double asked);
void storing_add(struct title *title, const struct request *request);

/* The reply's fields as a player gets them when it is relayed. */
bool storing_list_relayed(const struct request *request, const struct fields *reply,
                          struct fields *relayed);
/* Those that were kept out of `stored`, and are for the viewer who asked. */
void storing_list_personal(const struct fields *reply, const struct fields *stored,
                           struct fields *personal);

/* After an unsafe request has succeeded (RFC 9111, section 4.4). */
void storing_invalidate(struct hub *hub, const struct request *request, const struct fields *reply);
