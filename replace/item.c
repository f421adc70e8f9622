#include "replace/item.h"

size_t item_unit_count(const struct item *item)
{
    return item->plan && item->plan->unit_count ? item->plan->unit_count : 1;
}

size_t item_unit_at(const struct item *item, uint64_t offset)
{
    return item->plan ? plan_unit_at(item->plan, offset) : 0;
}

struct extent item_units(const struct item *item, size_t first, size_t last)
{
    return (struct extent){
        first > 0 ? item->plan->units[first].offset : 0,
        last + 1 < item_unit_count(item) ? item->plan->units[last + 1].offset : UINT64_MAX,
    };
}

uint64_t item_held_end(const struct item *item, uint64_t limit)
{
    const struct extents *held = &item->held;
    while (limit > 0) {
        size_t at = extents_seek(held, limit - 1);
        if (at == held->count || held->items[at].start >= limit)
            limit = at > 0 ? held->items[at - 1].end : 0;
        if (!item->plan || limit == 0)
            break;
        const struct extents *header = &item->plan->header;
        at = extents_seek(header, limit - 1);
        if (at == header->count || header->items[at].start >= limit)
            break;
        limit = header->items[at].start;
    }
    return limit;
}
