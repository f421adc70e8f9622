/* The courses that the hub knows, and which of them a key belongs to. */
#pragma once

#include "stream/course.h"

enum { ATLAS_PARTS_MAX = 500000 }; /* beyond which courses that nobody plays are forgotten */

/* Takes over a new course, and returns it, or an equal one that it has brought up to date. NULL
 * when memory runs out. A live course takes the place of its playlist's earlier windows. */
struct course *atlas_add(struct course *course);
/* Marks it as lately seen. NULL if it has been forgotten. */
struct course *atlas_recall(struct hub *hub, uint64_t digest);
void atlas_clear(struct hub *hub);

/* The part with this key in the course that was seen last, or NULL. */
struct part *atlas_find_part(const struct hub *hub, const char *key);
bool atlas_is_live_part(const struct hub *hub, const char *key);
/* Whether a live stream may be about to list this key. */
bool atlas_is_near_live(const struct hub *hub, const char *key);

/* Retires the renditions and segments of the playlists at `key`, or under it. Returns the number of
 * renditions. */
uint64_t atlas_purge(struct hub *hub, const char *key, bool is_prefix);
/* The same for the courses that pass a test. */
typedef bool course_test(const struct course *course, const void *context);
uint64_t atlas_purge_if(struct hub *hub, course_test *test, const void *context);
