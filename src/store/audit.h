/* A thorough check of a cache folder that no server is using: `weir check`. */
#pragma once

#include "base/failure.h"

struct audit {
    bool repair; /* remove what is damaged; the server fetches it again when it is wanted */
    /* Told of each problem as it is found. `key` is the title's, or NULL. */
    void (*on_problem)(void *context, const char *key, const char *problem);
    void *context;

    uint64_t titles, segments, bytes; /* that are sound */
    uint64_t damaged_segments, bad_records, stray_files;
    bool catalog_damaged;
};

/* False if the folder could not be checked at all. */
bool audit_run(const char *path, struct audit *audit, struct failure *failure);
