/* The objects that are played most, in order, and the bell that their ranks fold into. Counts are
 * halved now and then, so the order follows a change of popularity. Pure. */
#pragma once

#include "base/common.h"

enum { POPULARITY_MAX = 1 << 16 }; /* objects; a newcomer then takes the last place */

struct popularity;

/* NULL when memory runs out. */
struct popularity *popularity_create(void);
void popularity_destroy(struct popularity *popularity);

/* Counts a play, and returns the object's position in the bell. */
size_t popularity_note(struct popularity *popularity, uint64_t key);

/* Ranks count from 0, and lie at offsets 0, +1, -1, +2, ... from the middle of 1 to `count`. */
size_t popularity_position(size_t rank, size_t count);
