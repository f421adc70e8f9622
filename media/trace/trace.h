/* Frame-size traces: weir's own CSV and the published families, recognised by content. */
#pragma once

#include "media/trace/intake.h"
#include "staging/frames.h"

#include <stdio.h>

enum trace_unit { TRACE_UNIT_USUAL, TRACE_UNIT_BITS, TRACE_UNIT_BYTES };

/* What the user knows better than the file. Zeroed, nothing. */
struct trace_options {
    double fps;
    enum trace_unit unit;
};

/* Takes an intake for which intake_begin_text was true. Adds a line to `notes` for each thing that
 * had to be assumed. */
bool trace_read(struct intake *intake, const struct trace_options *options,
                struct frame_table *table, struct text *notes, struct failure *failure);

void trace_write(const struct frame_table *table, FILE *out);
