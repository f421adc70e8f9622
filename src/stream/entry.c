#include "stream/entry.h"

#include "base/clock.h"
#include "stream/course.h"
#include "stream/shelter.h"
#include "stream/walk.h"

static void shift(struct extents *set, uint64_t by)
{
    for (size_t i = 0; i < set->count; i++)
        set->items[i] = (struct extent){set->items[i].start + by, set->items[i].end + by};
}

bool entry_list_held(const struct title *title, struct extent within, struct extents *held)
{
    if (!extents_slice(held, cache_held(title->entry), title_spread(title, within)))
        return false;
    shift(held, -title_base(title));
    return true;
}

uint64_t entry_count_held(const struct title *title, struct extent within)
{
    return extents_bytes_within(cache_held(title->entry), title_spread(title, within));
}

bool entry_list_missing(const struct title *title, struct extents *missing)
{
    const struct plan *plan = title_engine_plan(title);
    struct extent all = title_spread(title, EXTENT_ALL);
    struct extents staged = {0};
    extents_clear(missing);
    bool listed = plan ? extents_slice(missing, &plan->header, all) &&
                             extents_slice(&staged, &plan->staged, all) &&
                             extents_unite(missing, &staged)
                       : extents_add(missing, all);
    listed = listed && (!title->entry || extents_subtract(missing, cache_held(title->entry)));
    extents_free(&staged);
    shift(missing, -title_base(title));
    return listed;
}

bool entry_is_staged(const struct title *title)
{
    const struct plan *plan = title_engine_plan(title);
    if (!title->entry || !plan)
        return false;
    struct cache_usage held = cache_title_usage(title->entry);
    return held.header == plan->header.bytes && held.staged == plan->staged.bytes &&
           (!title->course || course_knows_all_sizes(title->course));
}

void entry_offer(struct title *title, const struct extents *bytes)
{
    struct extents spread = {0};
    if (extents_unite(&spread, bytes)) {
        shift(&spread, title_base(title));
        cache_offer(title->hub->cache, title->entry, &spread, clock_wall());
    }
    extents_free(&spread);
}

void entry_forget(struct title *title, const struct extents *bytes)
{
    struct extents spread = {0};
    struct extent all = title_spread(title, EXTENT_ALL);
    /* Without memory, forgetting too much is the safe way. */
    struct extents everything = {.items = &all, .count = 1, .bytes = extent_length(all)};
    bool is_copied = bytes && extents_unite(&spread, bytes);
    shift(&spread, title_base(title));
    cache_forget(title->hub->cache, title->entry, is_copied ? &spread : &everything);
    extents_free(&spread);
}

void entry_leave(struct title *title)
{
    list_each (struct stream, stream, &title->streams, in_title)
        walk_let_go(stream);
    if (title->entry && title->rendition) {
        entry_forget(title, NULL);
    } else if (title->entry) {
        plays_end_scoring(title);
        shelter_leave(title);
        cache_remove(title->hub->cache, title->entry);
    }
    title->entry = NULL;
    if (!title->rendition)
        return;
    list_remove(&title->in_members);
    title->hub->member_count--;
    title_release(title->rendition);
    title->rendition = NULL;
}
