/* One page of the titles, searched and sorted. A single walk keeps the best `offset + limit` of
 * them in a heap, so the cost of a page is about that of looking at each title once. */
#pragma once

#include "stream/control.h"

enum listing_sort { SORT_PATH, SORT_SIZE, SORT_HELD, SORT_STATE, SORT_VALUE, SORT_LAST_USED };

enum { TITLE_STATES = TITLE_STAGED + 1, ANY_STATE = -1 };

struct listing_query {
    const char *path;   /* NULL for all; with one, rows have their extents */
    const char *search; /* NULL, or a part of the unescaped path, in any ASCII letter case */
    int state, sort, descending;
    uint64_t offset, limit;
};

struct listing_row {
    double rank;
    enum title_state state;
    uint64_t size, readers;
    struct cache_usage held;
    double value, last_used;
    struct extents extents;

    bool has_plan;
    struct plan_terms terms;
    uint64_t header_bytes, staged_bytes, frames;
    double duration, link_utilisation;

    const char *format, *reason;
    char path[]; /* followed by the two above */
};

struct listing {
    struct listing_query query;
    struct listing_row **rows; /* the page is those from `query.offset` on, in order */
    size_t count, capacity;
    uint64_t total;                  /* that match */
    uint64_t in_state[TITLE_STATES]; /* that match the search */
    struct text unescaped;
    bool failed;
};

/* Fills a listing that is zeroed but for its query. False when memory runs out. */
bool listing_make(struct listing *listing, struct hub *hub);
void listing_free(struct listing *listing);
