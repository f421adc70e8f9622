/* Which titles get a plan, and on what terms. The work itself is queued for the scouts and the
 * planner. */
#pragma once

#include "stream/request.h"
#include "stream/title.h"

/* Queues the title for indexing if its start is present and it has not been examined, or for
 * planning if its plan is out of date. */
void examine_title(struct title *title, struct request *request);
/* The same as these bytes arrive, which spares most objects that are not media a thread. */
void examine_bytes(struct title *title, struct request *request, uint64_t offset,
                   const uint8_t *data, size_t length);
/* Marks a new title as a playlist, if its name or its type says so. */
void examine_head(struct title *title);
bool examine_names_playlist(const char *key, const char *content_type);
/* Queues it for a scout, unless it has one. */
void examine_send_scout(struct title *title, struct request *request);
/* Ends the examination. Without a plan, `reason` says why there is none. */
void examine_conclude(struct title *title, struct plan *plan, const char *reason);

struct plan_terms examine_terms(const struct title *title);
bool examine_plan_is_current(const struct title *title);
/* Puts a new plan, or NULL, in place of the old, and offers the engine all that is present. */
void examine_set_plan(struct title *title, struct plan *plan);
void examine_offer_present(struct title *title);

/* What fills find out about an origin. */
void examine_note_single_range(struct hub *hub, struct origin *origin);
void examine_note_ranges_fail(struct title *title, enum title_flag how);
