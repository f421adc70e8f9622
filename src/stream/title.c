#include "stream/title.h"

#include "base/clock.h"
#include "stream/programme.h"

#include <stdlib.h>

struct title *title_create(struct hub *hub, const char *key, struct origin *origin,
                           struct head *head, uint64_t size)
{
    struct title *title = malloc(sizeof *title);
    char *own_key = strdup(key);
    if (!title || !own_key) {
        free(title);
        free(own_key);
        return NULL;
    }
    *title = (struct title){
        .hub = hub,
        .references = 1,
        .key = own_key,
        .origin = origin,
        .origin_digest = origin->digest,
        .head = head_hold(head),
        .size = size,
        .created = clock_now(),
        .last_used = clock_wall(),
        .retired = true,
    };
    struct list *lists[] = {&title->windows, &title->buffers, &title->streams, &title->fills,
                            &title->plays,   &title->members, &title->escorts};
    for (size_t i = 0; i < COUNT_OF(lists); i++)
        list_init(lists[i]);
    list_append(&hub->all_titles, &title->in_hub);
    return title;
}

struct title *title_hold(struct title *title)
{
    title->references++;
    return title;
}

static void destroy(struct title *title)
{
    list_remove(&title->in_hub);
    list_remove(&title->in_changed);
    list_remove(&title->in_rescored);
    head_release(title->head);
    programme_free(title->programme);
    if (title->course)
        title->course->renditions--;
    plan_free(title->spread);
    plan_free(title->plan);
    extents_free(&title->present);
    extents_free(&title->passed);
    text_free(&title->unsaved_frames);
    free(title->key);
    free(title->variant);
    free(title->reason);
    free(title);
}

void title_release(struct title *title)
{
    if (!title)
        return;
    if (--title->references == 0)
        destroy(title);
    else if (title->references == 1 && !title->retired && !list_is_linked(&title->in_hollow))
        title_review(title); /* only the library has it now, so it holds nothing */
}

void title_review(struct title *title)
{
    if (!title->retired && !list_is_linked(&title->in_changed))
        list_append(&title->hub->changed_titles.items, &title->in_changed);
}

void title_changed(struct title *title)
{
    title->record_unsaved = true;
    title_review(title);
}

void title_rescored(struct title *title)
{
    if (!title->is_recorded)
        title_changed(title);
    else if (!list_is_linked(&title->in_rescored))
        list_append(&title->hub->rescored_titles, &title->in_rescored);
}

void title_set_head(struct title *title, struct head *head)
{
    head_hold(head);
    head_release(title->head);
    title->head = head;
    if (title->entry && !title->rendition && !title->course)
        cache_hint_expiry(title->hub->cache, title->entry,
                          head->freshness.born + head->freshness.lifetime);
    title_changed(title);
}

void title_set_reason(struct title *title, const char *reason)
{
    free(title->reason);
    title->reason = reason && *reason ? strdup(reason) : NULL;
    title_changed(title);
}

bool title_is_joinable(const struct title *title)
{
    return !(title->flags & TITLE_ONE_PIECE) && !title->replaced && title->size != SIZE_UNKNOWN;
}

bool title_takes_ranges(const struct title *title)
{
    return title_is_joinable(title) && !(title->flags & TITLE_IGNORES_RANGES);
}

bool title_has(const struct title *title, struct extent range)
{
    return extent_length(extents_first_gap(&title->present, range)) == 0;
}

uint64_t title_planned_bytes(const struct title *title, struct extent range)
{
    const struct plan *plan = title_engine_plan(title);
    range = title_spread(title, range);
    if (!plan)
        return extent_length(range);
    return extents_bytes_within(&plan->header, range) + extents_bytes_within(&plan->staged, range);
}

uint64_t title_cutoff(const struct title *title)
{
    const struct title *whole = title->rendition ? title->rendition : title;
    uint64_t cutoff = hub_cutoff(title->hub, whole->origin);
    uint64_t share = whole->course ? playlist_share_of_cutoff(whole->course->kind, cutoff) : cutoff;
    return share || whole == title ? share : cutoff; /* what is held whole still has to come */
}

const struct plan *title_engine_plan(const struct title *title)
{
    if (title->rendition)
        return title->rendition->spread;
    return title->course ? title->spread : title->plan;
}

uint64_t title_base(const struct title *title)
{
    return title->rendition ? title->part * PART_SPAN : 0;
}

struct extent title_spread(const struct title *title, struct extent range)
{
    uint64_t size = title->rendition ? min_u64(title->size, PART_SPAN) : title->size;
    uint64_t base = title_base(title);
    return (struct extent){base + min_u64(range.start, size), base + min_u64(range.end, size)};
}
