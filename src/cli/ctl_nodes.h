/* `weir ctl` on one server, or on each of several in turn. */
#pragma once

#include "cli/ctl_actions.h"

/* `hints->admin` may list several, with commas between. Returns the exit status: the worst one. */
int ctl_run_on_nodes(struct ctl *ctl, const struct client_hints *hints);

/* With --balancer, takes out of `paths` those that it sends to another node than the client's. */
bool ctl_keep_own_paths(struct ctl *ctl, json_t *paths);
