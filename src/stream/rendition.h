/* A rendition is the title that the engine and the admin see for an HLS or DASH course. It has a
 * plan, scores and plays, and no bytes of its own. Those belong to its members: ordinary titles,
 * one for each of the course's files, each validated and authorised like any other. */
#pragma once

#include "stream/course.h"
#include "stream/title.h"

/* Makes the title a member, if a playlist has listed it. A rendition begins with its first member.
 */
void rendition_adopt(struct title *title);
/* A member's size, or that it cannot be fetched in ranges, has become known. */
void rendition_note_member(struct title *member);
struct title *rendition_member(const struct title *rendition, size_t part);

/* Whether its members are variants that a request with no fields would not get. */
bool rendition_varies(const struct title *rendition);

/* Plans it anew under the present terms. */
bool rendition_plan(struct title *rendition);

/* After a restart: gives a rendition from the catalog its course and its members. */
bool rendition_restore(struct title *rendition, const struct text *course,
                       const struct text *scores);
