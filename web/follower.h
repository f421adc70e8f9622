/* A child's thread, which asks its parent for an invalidation report again and again. */
#pragma once

#include "stream/control.h"

struct follower;

/* The settings must name a parent. */
struct follower *follower_start(struct hub *hub, const struct settings *settings,
                                struct failure *failure);
/* Accepts NULL. */
void follower_stop(struct follower *follower);
