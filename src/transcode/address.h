/* A request for a transcoded rendition, taken apart: /_weir/PROFILE/PATH/NAME?QUERY. Pure. */
#pragma once

#include "base/profile.h"
#include "stream/request.h"

struct address {
    const struct profile *profile; /* NULL for auto */
    struct text source;            /* /PATH?QUERY, less weir's own parameters */
    size_t path_length;            /* where its query begins */
    char name[48];                 /* empty for the playlist */
    size_t index;                  /* of the segment */

    /* What the client says of itself. */
    const struct profile *limit;
    double rate; /* bits a second, or 0 */
    bool saves_data, needs_playlist;
};

/* Returns 0, or the status of a refusal. The caller frees `source` either way. */
unsigned address_read(struct address *address, const struct request *request,
                      const struct profiles *profiles, struct failure *failure);
