/* A title's dealings with the engine. A segment of a rendition has no entry of its own but shares
 * the rendition's, at an offset; these functions hide that. They need `title->entry`. */
#pragma once

#include "stream/title.h"

/* Each makes its set anew. */
bool entry_list_held(const struct title *title, struct extent within, struct extents *held);
/* The header and staged bytes that are not held. This one accepts a title with no entry. */
bool entry_list_missing(const struct title *title, struct extents *missing);
uint64_t entry_count_held(const struct title *title, struct extent within);
bool entry_is_staged(const struct title *title);

void entry_offer(struct title *title, const struct extents *bytes);
void entry_forget(struct title *title, const struct extents *bytes);
/* Ends its pins, demands and scoring, and gives up its bytes and its entry. */
void entry_leave(struct title *title);
