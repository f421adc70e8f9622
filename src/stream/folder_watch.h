/* Notices that the cache folder has gone, and that a faulty disk works again. */
#pragma once

#include "stream/hub.h"

/* Zeroed at first. */
struct folder_watch {
    double checked_at, retry_at;
};

/* On the keeper's thread, between rounds. It lets go of the lock meanwhile. */
void folder_watch_check(struct hub *hub, struct folder_watch *watch);
