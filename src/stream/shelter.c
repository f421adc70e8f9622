#include "stream/shelter.h"

#include "base/clock.h"
#include "stream/library.h"
#include "stream/planner.h"

#include <stdlib.h>

struct shelter {
    struct shelter_order order;
    struct title *title; /* NULL while the library has none of that name */
};

struct shelters {
    size_t count;
    struct shelter items[]; /* by name */
};

static int by_name(const void *a, const void *b)
{
    uint64_t first = ((const struct shelter *)a)->order.name;
    uint64_t second = ((const struct shelter *)b)->order.name;
    return (first > second) - (first < second);
}

static struct shelter *find(struct shelters *shelters, uint64_t name)
{
    const struct shelter wanted = {.order.name = name};
    return shelters ? bsearch(&wanted, shelters->items, shelters->count, sizeof wanted, by_name)
                    : NULL;
}

static void protect(const struct title *title)
{
    cache_pin(title->hub->cache, title->entry);
    cache_demand_begin(title->hub->cache, title->entry, clock_wall());
}

static void expose(const struct title *title)
{
    cache_demand_end(title->hub->cache, title->entry);
    cache_unpin(title->hub->cache, title->entry, clock_wall());
}

/* Brings the title's flags into line with the orders. Returns those that changed. */
static unsigned follow_orders(struct title *title)
{
    struct shelters *shelters = title->hub->shelters;
    struct shelter *shelter = shelters->count ? find(shelters, library_name_of(title)) : NULL;
    unsigned before = title->flags;
    title->flags &= ~(unsigned)(TITLE_SHELTERED | TITLE_WANTED_WHOLE);
    if (shelter) {
        shelter->title = title;
        title->flags |= TITLE_SHELTERED | (shelter->order.is_whole ? TITLE_WANTED_WHOLE : 0);
    }
    return before ^ title->flags;
}

void shelter_enter(struct title *title)
{
    if (title->hub->shelters)
        follow_orders(title);
    if (title->flags & TITLE_SHELTERED)
        protect(title);
}

void shelter_leave(struct title *title)
{
    if (!(title->flags & TITLE_SHELTERED))
        return;
    struct shelter *shelter = find(title->hub->shelters, library_name_of(title));
    if (shelter)
        shelter->title = NULL;
    title->flags &= ~(unsigned)(TITLE_SHELTERED | TITLE_WANTED_WHOLE);
    cache_forget_all(title->hub->cache, title->entry); /* or others might be evicted in its place */
    expose(title);
}

static void review(struct title *title, void *needs_planning)
{
    unsigned changed = title->entry && !title->rendition ? follow_orders(title) : 0;
    if (changed)
        title_changed(title);
    if (changed & TITLE_SHELTERED)
        (title->flags & TITLE_SHELTERED ? protect : expose)(title);
    *(bool *)needs_planning |= (changed & TITLE_WANTED_WHOLE) != 0;
}

static struct shelters *make_shelters(const struct shelter_order *orders, size_t count)
{
    struct shelters *shelters = calloc(1, sizeof *shelters + count * sizeof *shelters->items);
    if (!shelters)
        return NULL;
    struct shelter *items = shelters->items;
    for (size_t i = 0; i < count; i++)
        items[i].order = orders[i];
    qsort(items, count, sizeof *items, by_name);
    for (size_t i = 0; i < count; i++) {
        if (shelters->count && by_name(&items[i], &items[shelters->count - 1]) == 0)
            items[shelters->count - 1].order.is_whole |= items[i].order.is_whole;
        else
            items[shelters->count++] = items[i];
    }
    return shelters;
}

static bool are_alike(const struct shelters *a, const struct shelters *b)
{
    bool alike = a && a->count == b->count;
    for (size_t i = 0; alike && i < a->count; i++)
        alike = a->items[i].order.name == b->items[i].order.name &&
                a->items[i].order.is_whole == b->items[i].order.is_whole;
    return alike;
}

bool control_shelter(struct hub *hub, const struct shelter_order *orders, size_t count)
{
    struct shelters *shelters = make_shelters(orders, count), *unused = shelters;
    bool needs_planning = false;
    if (!shelters)
        return false;
    hub_lock(hub);
    if (!are_alike(hub->shelters, shelters)) {
        unused = hub->shelters;
        hub->shelters = shelters;
        library_each(hub, review, &needs_planning);
        hub_wake_keeper(hub);
    }
    if (needs_planning)
        planner_review_all(hub);
    hub_unlock(hub);
    free(unused);
    return true;
}

static struct ward measure(const struct title *title)
{
    const struct plan *plan = title_engine_plan(title);
    struct cache_usage held = cache_title_usage(title->entry);
    return (struct ward){
        .name = library_name_of(title),
        .size = title->plan ? title->plan->file_size : title->size,
        .planned = plan ? plan->header.bytes + plan->staged.bytes : title->size,
        .held = held.header + held.staged,
    };
}

void shelter_list_ward(const struct title *title, struct text *wards)
{
    if (!title->entry || title->rendition)
        return;
    struct ward ward = measure(title);
    text_append(wards, &ward, sizeof ward);
}

void control_measure_ward(struct hub *hub, struct ward *ward)
{
    hub_lock(hub);
    const struct shelter *shelter = find(hub->shelters, ward->name);
    const struct title *title = shelter ? shelter->title : NULL;
    struct ward now = title ? measure(title) : (struct ward){0};
    ward->held = now.held;
    if (title)
        ward->size = now.size;
    /* Otherwise its plan is still to come, or is for another reservation that wants all of it. */
    if (title && (title->flags & TITLE_EXAMINED) && !title->indexing && !shelter->order.is_whole)
        ward->planned = now.planned;
    hub_unlock(hub);
}

struct reserve_terms control_reserve_terms(struct hub *hub)
{
    hub_lock(hub);
    struct reserve_terms terms = {hub->settings.reserve_max, UINT64_MAX};
    for (size_t i = 0; i < hub->origin_count; i++)
        terms.rate = min_u64(terms.rate, hub_cutoff(hub, &hub->origins[i]));
    hub_unlock(hub);
    return terms;
}
