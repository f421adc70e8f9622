/* A picture for each title, from bytes that are already held: it never costs the origin anything,
 * and counts as no play. GStreamer decodes it in a confined child process, one at a time, and the
 * latest are remembered. Safe from any thread. */
#pragma once

#include "base/failure.h"
#include "base/text.h"

struct title_copy;
struct posters;

struct posters *posters_create(void);
void posters_destroy(struct posters *posters);

/* Appends a JPEG, or nothing if no whole key frame is held or none can be decoded. */
void posters_make(struct posters *posters, const struct title_copy *title, const char *player_url,
                  struct text *jpeg);
