#include "services/ledger.h"

#include <stdlib.h>

/* The bytes that are booked at an instant, until that next changes. */
static struct booking load_at(const struct booking *booked, size_t count, double time, double until)
{
    struct booking load = {0, time, until};
    for (const struct booking *other = booked; other < booked + count; other++) {
        double change = other->begin > time ? other->begin : other->end;
        if (other->begin <= time && time < other->end)
            load.bytes += other->bytes;
        if (time < change && change < load.end)
            load.end = change;
    }
    return load;
}

bool ledger_fits(const struct booking *booked, size_t count, struct booking wanted, uint64_t limit,
                 struct booking *full)
{
    bool fits = true;
    for (struct booking load = {.end = wanted.begin}; load.end < wanted.end;) {
        load = load_at(booked, count, load.end, wanted.end);
        uint64_t room = limit - min_u64(limit, load.bytes);
        if (room >= wanted.bytes && !fits)
            break;
        if (room >= wanted.bytes)
            continue;
        *full = fits ? (struct booking){room, load.begin, load.end}
                     : (struct booking){min_u64(room, full->bytes), full->begin, load.end};
        fits = false;
    }
    return fits;
}

static int by_precedence(const void *a, const void *b)
{
    const struct allotment *first = a, *second = b;
    if (first->is_admitted != second->is_admitted)
        return first->is_admitted ? -1 : 1;
    if (first->bytes != second->bytes)
        return first->bytes < second->bytes ? -1 : 1;
    return (first->number > second->number) - (first->number < second->number);
}

uint64_t ledger_allot(struct allotment *claims, size_t count, uint64_t quota)
{
    uint64_t used = 0;
    qsort(claims, count, sizeof *claims, by_precedence);
    for (struct allotment *claim = claims; claim < claims + count; claim++) {
        claim->is_admitted = claim->bytes <= quota - used;
        used += claim->is_admitted ? claim->bytes : 0;
    }
    return used;
}
