/* A frame table from whatever a user names: a media file, an HTTP(S) URL, or a frame-size trace. */
#pragma once

#include "media/trace/trace.h"

/* On success the table has at least one frame. `notes` is as for trace_read. */
bool frames_load(const char *place, const struct trace_options *options, struct frame_table *table,
                 struct text *notes, struct failure *failure);
