#include "base/table.h"

#include <stdlib.h>

enum { FIRST_BUCKET_COUNT = 64 };

/* Multiplying spreads keys that are no hashes at all, such as consecutive ids. */
static struct table_link **bucket_of(const struct table *table, uint64_t hash)
{
    uint64_t spread = (hash * UINT64_C(0x9e3779b97f4a7c15)) >> 32;
    return &table->buckets[spread & (table->bucket_count - 1)];
}

static void push(struct table *table, struct table_link *link)
{
    struct table_link **bucket = bucket_of(table, link->hash);
    link->next = *bucket;
    *bucket = link;
}

static void grow(struct table *table)
{
    struct table grown = {.count = table->count};
    grown.bucket_count = max_u64(table->bucket_count * 2, FIRST_BUCKET_COUNT);
    grown.buckets = calloc(grown.bucket_count, sizeof(struct table_link *));
    if (!grown.buckets)
        return;
    for (size_t i = 0; i < table->bucket_count; i++) {
        for (struct table_link *link = table->buckets[i], *next; link; link = next) {
            next = link->next;
            push(&grown, link);
        }
    }
    free(table->buckets);
    *table = grown;
}

bool table_insert(struct table *table, struct table_link *link, uint64_t hash)
{
    if (table->count >= table->bucket_count)
        grow(table);
    if (!table->buckets)
        return false;
    link->hash = hash;
    push(table, link);
    table->count++;
    return true;
}

void table_remove(struct table *table, struct table_link *link)
{
    struct table_link **at = bucket_of(table, link->hash);
    while (*at != link)
        at = &(*at)->next;
    *at = link->next;
    table->count--;
}

static struct table_link *first_with(struct table_link *link, uint64_t hash)
{
    while (link && link->hash != hash)
        link = link->next;
    return link;
}

struct table_link *table_find(const struct table *table, uint64_t hash)
{
    return table->buckets ? first_with(*bucket_of(table, hash), hash) : NULL;
}

struct table_link *table_find_next(const struct table_link *link)
{
    return first_with(link->next, link->hash);
}

void table_free(struct table *table)
{
    free(table->buckets);
    *table = (struct table){0};
}
