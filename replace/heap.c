#include "replace/heap.h"

#include <assert.h>
#include <stdlib.h>

static bool precedes(const struct heap_entry *a, const struct heap_entry *b)
{
    return a->rank < b->rank || (a->rank == b->rank && a->tie < b->tie);
}

static void put(struct heap *heap, size_t index, struct heap_entry entry)
{
    heap->entries[index] = entry;
    entry.link->place = index + 1;
}

/* Moves the hole at `index` up or down to where `entry` belongs, and fills it. */
static void settle(struct heap *heap, size_t index, struct heap_entry entry)
{
    for (; index > 0 && precedes(&entry, &heap->entries[(index - 1) / 2]); index = (index - 1) / 2)
        put(heap, index, heap->entries[(index - 1) / 2]);
    for (size_t child; (child = 2 * index + 1) < heap->count; index = child) {
        if (child + 1 < heap->count && precedes(&heap->entries[child + 1], &heap->entries[child]))
            child++;
        if (!precedes(&heap->entries[child], &entry))
            break;
        put(heap, index, heap->entries[child]);
    }
    put(heap, index, entry);
}

bool heap_reserve(struct heap *heap, size_t count)
{
    if (count <= heap->capacity)
        return true;
    size_t capacity = max_u64(count, heap->capacity * 2);
    struct heap_entry *entries = reallocarray(heap->entries, capacity, sizeof *entries);
    if (!entries)
        return false;
    heap->entries = entries;
    heap->capacity = capacity;
    return true;
}

void heap_place(struct heap *heap, struct heap_entry entry)
{
    assert(entry.link->place || heap->count < heap->capacity);
    settle(heap, entry.link->place ? entry.link->place - 1 : heap->count++, entry);
}

void heap_remove(struct heap *heap, struct heap_link *link)
{
    if (!link->place)
        return;
    size_t index = link->place - 1;
    link->place = 0;
    if (index < --heap->count)
        settle(heap, index, heap->entries[heap->count]);
}

static const struct heap_entry *least_below(const struct heap *heap, size_t index,
                                            bool (*usable)(const struct heap_link *link),
                                            const struct heap_entry *best)
{
    if (index >= heap->count || (best && !precedes(&heap->entries[index], best)))
        return best;
    if (usable(heap->entries[index].link))
        return &heap->entries[index];
    best = least_below(heap, 2 * index + 1, usable, best);
    return least_below(heap, 2 * index + 2, usable, best);
}

const struct heap_entry *heap_least(const struct heap *heap,
                                    bool (*usable)(const struct heap_link *link))
{
    return least_below(heap, 0, usable, NULL);
}

void heap_free(struct heap *heap)
{
    free(heap->entries);
    *heap = (struct heap){0};
}
