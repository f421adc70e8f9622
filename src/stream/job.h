/* Jobs fetch a title's header and plan in the background, behind all plays: at an admin's request,
 * or as a top-up when a new plan wants bytes that are not held. They run on the pump's thread. */
#pragma once

#include "stream/request.h"
#include "stream/title.h"

struct jobs *jobs_create(void);
/* After jobs_cancel. */
void jobs_destroy(struct jobs *jobs);

/* Returns the job's id, or 0. */
uint64_t jobs_stage(struct hub *hub, const char *path, unsigned manner, struct failure *failure);
/* Fetches what is missing of the plan within `scope`, on behalf of `request` or else of nobody. */
void jobs_top_up(struct title *title, struct request *request, const struct extents *scope);

/* Returns when to call it again. */
double jobs_advance(struct hub *hub, double now);
void jobs_cancel(struct hub *hub);

uint64_t jobs_unfinished(const struct hub *hub);
void jobs_each(struct hub *hub, job_visitor *visit, void *context);
void jobs_visit(struct hub *hub, uint64_t id, job_visitor *visit, void *context);
