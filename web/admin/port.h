/* The admin port: the dashboard's files, and the API and metrics behind the token.
 *
 * Each connection has a thread of its own, so a handler may wait. The token travels only in the
 * Authorization header and no reply allows another origin, which leaves other sites' pages no way
 * in. */
#pragma once

#include "web/admin/console.h"

struct admin_port;

/* Takes over `listener`, a listening socket. */
struct admin_port *admin_port_start(struct console *console, int listener, bool is_secure,
                                    struct failure *failure);
void admin_port_stop(struct admin_port *port);
