/* A rendition is the title that the engine and the admin see for an HLS or DASH course. It has a
 * plan, scores and plays, and no bytes of its own. Those belong to its members: ordinary titles,
 * one for each of the course's files, each validated and authorised like any other.
 *
 * These are the origin's own renditions. Those that weir transcodes are no such titles: to the hub,
 * each of their segments is a derived title (derived.h). */
#pragma once

#include "stream/course.h"
#include "stream/title.h"

/* Makes the title a member, if a playlist lists it. A rendition begins with its first member. */
void rendition_adopt(struct title *title);
/* A member's size, or that it cannot be fetched in ranges, has become known. A plan takes time in
 * proportion to the course, under the lock, so while an escort or a tour is going through a very
 * long one, sizes are planned in batches. Meanwhile the engine keeps all that it has room for. */
void rendition_note_member(struct title *member);
struct title *rendition_member(const struct title *rendition, size_t part);

/* Whether its members are variants that a request with no fields would not get. */
bool rendition_varies(const struct title *rendition);

/* Plans it anew under the present terms. */
bool rendition_plan(struct title *rendition);
/* Plans it if a batch of sizes is waiting. For an escort or a tour that stops. */
void rendition_catch_up(struct title *rendition);

/* After a restart: gives a rendition from the catalog its course and its members. */
bool rendition_restore(struct title *rendition, const struct text *course,
                       const struct text *scores);
