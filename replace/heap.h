/* A binary min-heap whose links lie inside its items. Zeroed, it is empty, and a zeroed link is in
 * no heap. Room is reserved beforehand, so that nothing else can fail. */
#pragma once

#include "base/common.h"

struct heap_link {
    size_t place; /* its index plus one */
};

struct heap_entry {
    double rank;
    uint64_t tie; /* orders equal ranks */
    struct heap_link *link;
};

struct heap {
    struct heap_entry *entries;
    size_t count, capacity;
};

bool heap_reserve(struct heap *heap, size_t count);
/* Inserts the entry, or moves its link to a new rank. */
void heap_place(struct heap *heap, struct heap_entry entry);
/* Does nothing to a link that is in no heap. */
void heap_remove(struct heap *heap, struct heap_link *link);
/* The least entry that is `usable`, or NULL. The cost grows only with those it passes over. */
const struct heap_entry *heap_least(const struct heap *heap,
                                    bool (*usable)(const struct heap_link *link));
void heap_free(struct heap *heap);
