#include "stream/examine.h"

#include "base/clock.h"
#include "base/log.h"
#include "media/index/index.h"
#include "stream/atlas.h"
#include "stream/entry.h"
#include "stream/rendition.h"
#include "stream/walk.h"

#include <stdio.h>

static struct extent opening_of(const struct title *title)
{
    return (struct extent){0, min_u64(title->size, MEDIA_SNIFF_BYTES)};
}

static bool awaits_examination(const struct title *title)
{
    return !(title->flags & TITLE_EXAMINED) && !title->is_scouted && title->entry &&
           title_takes_ranges(title) && !title->rendition &&
           !atlas_find_part(title->hub, title->key);
}

void examine_send_scout(struct title *title, struct request *request)
{
    if (title->is_scouted)
        return;
    title->is_scouted = true;
    title->scout_request = request_hold(request);
    queue_add(&title->hub->to_scout, &title_hold(title)->in_scouting);
}

bool examine_names_playlist(const char *key, const char *content_type)
{
    char ending[16];
    size_t length = strcspn(key, "?"), kept = min_u64(length, sizeof ending - 1);
    snprintf(ending, kept + 1, "%s", key + length - kept);
    return playlist_is_named(ending, content_type);
}

static void mark_playlist(struct title *title)
{
    unsigned status = title->head->status;
    if (!title->is_fragment && !title->rendition && !title->plan &&
        (status == 200 || status == 206))
        title->flags |= TITLE_PLAYLIST | TITLE_EXAMINED;
}

void examine_head(struct title *title)
{
    if (examine_names_playlist(title->key, fields_get(&title->head->fields, "Content-Type")))
        mark_playlist(title);
}

void examine_title(struct title *title, struct request *request)
{
    struct hub *hub = title->hub;
    if (hub->stopping)
        return;
    if (title->rendition) {
        examine_title(title->rendition, request);
        if (title->entry && title->rendition->course->needs_index)
            examine_send_scout(title, request);
    }
    if (title->entry && title->plan && !examine_plan_is_current(title) &&
        !list_is_linked(&title->in_plan)) {
        hub->replan_total++;
        queue_add(&hub->to_plan, &title_hold(title)->in_plan);
    }
    if (!awaits_examination(title) || !title_has(title, opening_of(title)))
        return;
    title->indexing = true;
    extents_unite(&title->passed, &title->present);
    cache_await_plan(hub->cache, title->entry);
    examine_send_scout(title, request);
}

void examine_bytes(struct title *title, struct request *request, uint64_t offset,
                   const uint8_t *data, size_t length)
{
    if (title->indexing)
        extents_add(&title->passed, (struct extent){offset, offset + length});
    if (offset == 0 && playlist_sniff(data, min_u64(length, MEDIA_SNIFF_BYTES)))
        mark_playlist(title);
    if (offset >= MEDIA_SNIFF_BYTES || !awaits_examination(title))
        return;
    uint64_t opening = opening_of(title).end;
    if (offset == 0 && length >= opening && !media_sniff(data, opening))
        examine_conclude(title, NULL, "it is not a video or audio file");
    else
        examine_title(title, request);
}

void examine_conclude(struct title *title, struct plan *plan, const char *reason)
{
    title->flags |= TITLE_EXAMINED;
    title_set_reason(title, reason);
    examine_set_plan(title, plan);
}

void examine_offer_present(struct title *title)
{
    if (!title->entry || !title->present.count || hub_disk_is_faulty(title->hub))
        return;
    entry_offer(title, &title->present);
    list_each (struct buffer, buffer, &title->buffers, in_title)
        extents_clear(&buffer->fresh);
    windows_mark_dirty(title, EXTENT_ALL);
}

void examine_set_plan(struct title *title, struct plan *plan)
{
    /* A member has no plan of its own, but what has been learnt may change its rendition's. */
    if (title->rendition) {
        rendition_note_member(title);
        examine_offer_present(title);
        return;
    }
    struct plan *old = title->plan;
    title->plan = plan;
    title->plan_unsaved = old || plan;
    title_changed(title);
    if (title->entry)
        cache_set_plan(title->hub->cache, title->entry, plan, clock_wall());
    plan_free(old);
    examine_offer_present(title);
    walk_enlist_all(title);
    hub_wake_keeper(title->hub);
}

void examine_note_single_range(struct hub *hub, struct origin *origin)
{
    if (origin->multirange != MULTIRANGE_NO && hub->settings.layout == LAYOUT_FRAME)
        log_warning("origin '%s' takes only one range a request, so its titles are laid out as gop",
                    origin->settings.name);
    origin->multirange = MULTIRANGE_NO;
}

void examine_note_ranges_fail(struct title *title, enum title_flag how)
{
    if (title->flags & how)
        return;
    title->flags |= how | TITLE_IGNORES_RANGES;
    examine_conclude(title, NULL,
                     how == TITLE_IGNORES_RANGES
                         ? "the origin ignores Range, so it is held whole or as a prefix"
                         : "the origin sends another range than the one asked for, so it is held "
                           "whole or as a prefix");
}
