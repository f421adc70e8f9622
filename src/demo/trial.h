/* The demo's measurement: each clip is staged, and played both straight from its origin and through
 * weir. Progress goes to standard error, and the results to standard output. */
#pragma once

#include "demo/site.h"
#include "stream/control.h"

#include <stdatomic.h>

struct trial {
    const struct site *site;
    struct hub *hub;
    const char *player_url;
    atomic_bool cancel; /* for another thread to set */
};

/* Takes about two and a half times as long as a clip. */
bool trial_run(struct trial *trial, struct failure *failure);
