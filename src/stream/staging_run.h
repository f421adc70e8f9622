/* The steps of one running job: look the title up, wait for its plan, fetch what is missing, and
 * wait until that is on disk. */
#pragma once

#include "stream/walk.h"

#define STAGING_NO_ROOM "the cache has no room for it beside the titles that are in use"

enum staging_step { STEP_LOOKUP, STEP_PLAN, STEP_FETCH, STEP_STORE };

struct staging_run {
    enum staging_step step;
    struct stream *stream;
    struct extents scope; /* a top-up's */
    struct extents wanted;
    bool is_top_up;     /* set by the caller, with the scope */
    bool is_at_segment; /* likewise */
    bool is_survey;     /* likewise: it is done once there is a plan */
    unsigned examinations, passes;
    uint64_t stored_by; /* the keeper's round */
    double checked_at;
    uint64_t bytes_done, bytes_total;
};

/* `title` is NULL to look the request up. False when memory runs out. */
bool staging_run_begin(struct staging_run *run, struct hub *hub, struct request *request,
                       struct title *title);
/* The failure is set along with JOB_FAILED. */
enum job_state staging_run_advance(struct staging_run *run, double now, struct failure *failure);
void staging_run_end(struct staging_run *run);
