/* A picture of a plan: a title's frame sizes, the cutoff, and what is staged. */
#pragma once

#include "staging/plan.h"

/* One SVG, of the whole title and of its busiest seconds. The table has at least one frame. */
void plan_plot(struct text *out, const struct frame_table *table, const struct plan *plan);
