/* The transcoder's state. The hub's lock guards it, and unless a function in this folder says
 * otherwise, its caller holds that lock. */
#pragma once

#include "stream/hub.h"
#include "transcode/gauge.h"
#include "transcode/transcoder.h"

struct transcoder {
    struct hub *hub;
    struct profiles profiles; /* these two never change */
    size_t worker_count;
    pthread_t workers[TRANSCODE_WORKERS_MAX];
    size_t workers_started;
    bool stopping;

    unsigned commissions;
    struct list tasks;   /* oldest first */
    pthread_cond_t bell; /* for the workers */
    pthread_cond_t news; /* a task or a commission has ended */
    uint64_t kept_bytes; /* of the results of ended tasks */

    struct gauge client_rates[GAUGE_SLOTS], source_speeds[GAUGE_SLOTS];
    struct transcode_counters counters;
    double speed;
    struct failure last_failure;
};
