/* A child's thread, which asks its parent for an invalidation report again and again. */
#pragma once

#include "stream/control.h"

struct parent_poller;

/* The settings must name a parent. */
struct parent_poller *parent_poller_start(struct hub *hub, const struct settings *settings,
                                          struct failure *failure);
/* Accepts NULL. */
void parent_poller_stop(struct parent_poller *poller);
