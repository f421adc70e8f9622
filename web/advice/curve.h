/* Disk against cutoff: for a ladder of cutoffs, the bytes that the known titles' plans would hold,
 * and how many of the titles would fit in the cache, taken in the order of their value.
 *
 * Each title is planned anew from its frames, on the terms that the server gave it, and the answers
 * are remembered. A large library is judged by a sample, chosen by the hash of the path so that it
 * stays the same from one time to the next. */
#pragma once

#include "web/advice/slow_report.h"
#include "web/live_settings.h"

struct curve;

struct curve *curve_create(struct hub *hub, struct live_settings *live);
void curve_destroy(struct curve *curve);
/* Its context is a curve, which one thread at a time may use. */
slow_report_maker curve_make;
