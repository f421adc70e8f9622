/* `weir ctl` on one server, or on each of several in turn. */
#pragma once

#include "cli/ctl_actions.h"

/* `hints->admin` may list several, with commas or blanks between. Returns the exit status: the
 * worst one. */
int ctl_run_on_nodes(struct ctl *ctl, const struct client_hints *hints);
