/* A workload's requests, kept out of memory: all but the last few lie in an unlinked file. So a
 * trace is parsed once, even from a pipe, and any number of runs can read it at their own pace. */
#pragma once

#include "base/failure.h"

enum { SPOOL_BATCH = 4096, SPOOL_MEMORY = 16 * SPOOL_BATCH };

#define SPOOL_MAX (UINT32_MAX - 1)
#define SPOOL_NEVER UINT32_MAX

struct record {
    double time;
    uint32_t title : 31, is_update : 1;
    uint32_t next; /* its own number, until spool_link makes it that of its title's next request */
    float start, seconds;
};

/* Zeroed, it is empty. */
struct spool {
    struct record *recent; /* those from `filed` on */
    uint64_t count, filed;
    uint64_t requests; /* the records that are no updates */
    int descriptor;    /* open if any are filed */
    double latest;
    uint64_t misplaced; /* how many came after a later one */
};

/* Returns the new record, for a play to add its start and seconds to, or NULL on failure. */
struct record *spool_append(struct spool *spool, double time, uint32_t title, bool is_update,
                            struct failure *failure);
/* Each comes after the last append. Sorting is by time, and keeps the order of equals. */
bool spool_sort(struct spool *spool, struct failure *failure);
bool spool_link(struct spool *spool, size_t title_count, struct failure *failure);
/* Copies records from number `first`, which is a multiple of SPOOL_BATCH. Returns how many, or 0
 * on failure. */
size_t spool_read(const struct spool *spool, uint64_t first, struct record batch[SPOOL_BATCH],
                  struct failure *failure);
void spool_free(struct spool *spool);
