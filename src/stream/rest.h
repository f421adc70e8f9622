/* Many players read a title as a run of requests. Between two of them the stream rests: what was
 * read ahead for it is kept, and if the player has been taking one range after another, the
 * read-ahead goes on. The player's next request takes over from there. */
#pragma once

#include "stream/walk.h"

/* For a player's stream whose reply has ended: lets it rest, or destroys it. */
void rest_or_destroy(struct stream *stream);
/* For one that has just joined its play. */
void rest_take_over(struct stream *stream);
/* Destroys those that began to rest before `time`. */
void rests_expire(struct hub *hub, double time);
