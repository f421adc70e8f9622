/* The transcoder's state. The hub's lock guards it, and unless a function in this folder says
 * otherwise, its caller holds that lock. */
#pragma once

#include "stream/hub.h"
#include "transcode/transcoder.h"

enum { GAUGE_SLOTS = 4096 };

/* The latest figure for one name. A name that is pushed out has only to be measured again. */
struct gauge {
    uint64_t name;
    double value, until;
};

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

/* 0 if there is none from the last few minutes. */
double gauge_read(const struct gauge *gauges, uint64_t name);
/* Blends the value into the name's figure. */
void gauge_note(struct gauge *gauges, uint64_t name, double value);
