/* Opens the cache folder, and puts what its catalog lists into the library. Both functions take the
 * hub's lock themselves, and only one thread may be in them. */
#pragma once

#include "stream/hub.h"

enum restore_outcome {
    RESTORE_DONE,
    RESTORE_FAULTY,  /* the server can run without the folder, and try again later */
    RESTORE_REFUSED, /* the folder is another's, or a newer weir's */
};

enum restore_outcome restore_open(struct hub *hub, struct failure *failure);
void restore_close(struct hub *hub);
