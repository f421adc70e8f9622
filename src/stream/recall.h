/* What is remembered of origins' recent answers, in tables of a fixed size. An entry that is pushed
 * out only costs another request. */
#pragma once

#include "stream/request.h"
#include "stream/title.h"

#define GRANT_SECONDS 300.0

/* Whether the reply to this request may depend on who asked. */
bool recall_is_personal(const struct request *request, const struct fields *reply,
                        const struct freshness *freshness);
/* Whether the viewer may have the title without the origin being asked. */
bool recall_is_authorised(const struct title *title, const struct request *request);
void recall_grant(const struct title *title, const struct request *request);
void recall_revoke(const struct title *title, const struct request *request);

/* A key is awkward if its replies could not be joined, so that asking for a piece is wasted. */
bool recall_is_awkward(const struct hub *hub, const char *key);
void recall_mark_awkward(struct hub *hub, const char *key);
