#include "stream/title.h"

#include "base/clock.h"
#include "stream/request.h"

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
                            &title->plays};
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
    head_release(title->head);
    request_release(title->index_request);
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

void title_set_head(struct title *title, struct head *head)
{
    head_hold(head);
    head_release(title->head);
    title->head = head;
    if (title->entry)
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
    if (!title->plan)
        return extent_length(range);
    return extents_bytes_within(&title->plan->header, range) +
           extents_bytes_within(&title->plan->staged, range);
}

bool title_list_missing(const struct title *title, struct extents *missing)
{
    extents_clear(missing);
    bool listed = title->plan ? extents_unite(missing, &title->plan->header) &&
                                    extents_unite(missing, &title->plan->staged)
                              : extents_add(missing, (struct extent){0, title->size});
    return listed && (!title->entry || extents_subtract(missing, cache_held(title->entry)));
}

bool title_is_staged(const struct title *title)
{
    if (!title->entry || !title->plan)
        return false;
    struct cache_usage held = cache_title_usage(title->entry);
    return held.header == title->plan->header.bytes && held.staged == title->plan->staged.bytes;
}
