/* Titles' records on their way to the catalog: copied under the lock, and written without it. */
#pragma once

#include "stream/rewrite.h"

struct record;

struct records {
    struct record *first;
    size_t count;
};

/* Goes through the titles that have changed, and retires those that are left with nothing. */
void records_gather(const struct batch *batch, struct records *records);
/* Unlocked, within a transaction. */
void records_write(const struct records *records, struct catalog *catalog);
void records_finish(struct records *records, bool written);
