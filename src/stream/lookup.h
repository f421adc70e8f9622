/* From a request to the title that answers it: RFC 9111's decision between a stored reply, asking
 * the origin whether it still holds, and fetching anew. */
#pragma once

#include "stream/walk.h"

/* Ends with the stream attached and its reply composed, or failed: now, or after a wake. */
void lookup_begin(struct stream *stream);
/* Ends a lookup: attaches the stream, and composes its reply from `head`. */
void lookup_answer(struct stream *stream, struct title *title, struct head *head);
/* Starts over, for a stream whose title has let it down before its reply has gone out. */
void lookup_again(struct stream *stream);

/* What is on its way for these keys is not stored. */
void lookups_spoil(struct hub *hub, const char *key, bool is_prefix);
