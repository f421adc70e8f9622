/* A hash table whose links lie inside its items. Zeroed, it is empty. It knows items by a 64-bit
 * hash alone; several may share one, and the caller tells them apart. */
#pragma once

#include "base/common.h"

struct table_link {
    struct table_link *next;
    uint64_t hash;
};

struct table {
    struct table_link **buckets;
    size_t bucket_count, count;
};

/* False only when the first allocation fails; a table that cannot grow just gets slower. */
bool table_insert(struct table *table, struct table_link *link, uint64_t hash);
void table_remove(struct table *table, struct table_link *link);
struct table_link *table_find(const struct table *table, uint64_t hash);
/* The next item with the same hash as `link`. */
struct table_link *table_find_next(const struct table_link *link);
/* Frees the buckets; the items are the caller's. */
void table_free(struct table *table);
