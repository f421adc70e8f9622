#include "stream/planner.h"

#include "base/clock.h"
#include "stream/entry.h"
#include "stream/examine.h"
#include "stream/job.h"
#include "stream/library.h"
#include "stream/rendition.h"
#include "stream/threads.h"

#include <stdlib.h>

struct candidate {
    struct title *title;
    double value;
};

static void note_candidate(struct title *title, void *context)
{
    struct text *candidates = context;
    if (!title->plan || examine_plan_is_current(title))
        return;
    struct candidate candidate = {title,
                                  cache_title_value(title->hub->cache, title->entry, clock_wall())};
    text_append(candidates, &candidate, sizeof candidate);
    if (!candidates->failed) /* else it is planned again at its next play */
        title_hold(title);
}

static int by_falling_value(const void *a, const void *b)
{
    double first = ((const struct candidate *)a)->value;
    double second = ((const struct candidate *)b)->value;
    return (first < second) - (first > second);
}

/* A smaller size waits for the new plans, under which more titles may fit. */
static void shrink_cache(struct hub *hub)
{
    struct cache_config config = library_engine_config(hub, &hub->settings);
    if (!hub->reviews && list_is_empty(&hub->to_plan.items) &&
        cache_capacity(hub->cache) > config.capacity &&
        cache_reconfigure(hub->cache, &config, clock_wall(), NULL))
        hub_wake_keeper(hub);
}

void planner_review_all(struct hub *hub)
{
    struct text gathered = {0};
    hub->reviews++;
    library_each(hub, note_candidate, &gathered);
    struct candidate *candidates = (struct candidate *)gathered.data;
    size_t count = gathered.length / sizeof *candidates;
    if (count > 0) {
        hub_unlock(hub);
        qsort(candidates, count, sizeof *candidates, by_falling_value);
        hub_lock(hub);
        hub->replan_total -= hub->replan_done;
        hub->replan_done = hub->replan_bytes = 0;
    }
    for (size_t i = 0; i < count; i++) {
        struct title *title = candidates[i].title;
        bool was_queued = list_is_linked(&title->in_plan);
        list_append(&hub->to_plan.items, &title->in_plan);
        hub->replan_total += !was_queued;
        if (was_queued)
            title_release(title);
    }
    pthread_cond_signal(&hub->to_plan.bell);
    text_free(&gathered);
    hub->reviews--;
    shrink_cache(hub);
}

bool planner_read_frames(struct title *title, struct frame_table *table)
{
    struct hub *hub = title->hub;
    struct text encoded = {0};
    uint64_t size = title->size;
    if (title->course)
        return course_list_frames(title->course, table);
    if (title->unsaved_frames.length)
        text_append(&encoded, title->unsaved_frames.data, title->unsaved_frames.length);
    hub_unlock(hub);
    if (!encoded.length) {
        pthread_mutex_lock(&hub->catalog_lock);
        if (hub->catalog)
            catalog_read_frames(hub->catalog, title->id, &encoded);
        pthread_mutex_unlock(&hub->catalog_lock);
    }
    *table = (struct frame_table){0};
    bool is_read = encoded.length && frames_decode(table, encoded.data, encoded.length) &&
                   table->file_size == size;
    if (!is_read)
        frames_free(table);
    text_free(&encoded);
    hub_lock(hub);
    return is_read;
}

/* How much of the title was safe from stalls, and so should be again. */
static uint64_t staged_up_to(const struct title *title)
{
    struct extents missing = {0};
    uint64_t offset = 0;
    if (entry_list_missing(title, &missing))
        offset = missing.count ? missing.items[0].start : title->size;
    extents_free(&missing);
    return offset;
}

/* Topping up more than the cache holds would only push out the more valuable titles again.
 * `plan` is NULL for a rendition, which plans itself. */
static void install(struct title *title, struct plan *plan)
{
    struct hub *hub = title->hub;
    struct extent before = {0, staged_up_to(title)};
    struct extents scope = {0};
    if (plan) {
        examine_set_plan(title, plan);
    } else if (rendition_plan(title)) {
        list_each (struct title, member, &title->members, in_members)
            examine_offer_present(member);
    }
    hub->replan_bytes += title_planned_bytes(title, before);
    if (hub->replan_bytes <= hub_capacity(&hub->settings) && extents_add(&scope, before))
        jobs_top_up(title, NULL, &scope);
    extents_free(&scope);
}

static bool is_out_of_date(const struct title *title)
{
    return title->entry && title->plan && !examine_plan_is_current(title);
}

static void replan(struct title *title)
{
    struct hub *hub = title->hub;
    struct frame_table table;
    if (title->course) {
        install(title, NULL);
        return;
    }
    if (!planner_read_frames(title, &table)) {
        title->flags &= ~(unsigned)TITLE_EXAMINED; /* to be indexed at its next play */
        examine_set_plan(title, NULL);
        return;
    }
    while (is_out_of_date(title) && !hub->stopping) {
        struct plan_terms terms = examine_terms(title);
        hub_unlock(hub);
        struct plan *plan = plan_make(&table, &terms);
        hub_lock(hub);
        if (!plan || !is_out_of_date(title)) {
            plan_free(plan);
            break;
        }
        install(title, plan);
    }
    frames_free(&table);
}

void *planner_run(void *context)
{
    struct hub *hub = context;
    hub_lock(hub);
    for (;;) {
        struct title *title = list_first(&hub->to_plan.items, struct title, in_plan);
        if (!title && hub->stopping)
            break;
        if (!title) {
            hub->replan_bytes = 0;
            pthread_cond_wait(&hub->to_plan.bell, &hub->lock);
            continue;
        }
        if (is_out_of_date(title) && !hub->stopping)
            replan(title);
        list_remove(&title->in_plan);
        hub->replan_done++;
        title_release(title);
        if (!hub->stopping)
            shrink_cache(hub);
    }
    hub_unlock(hub);
    return NULL;
}
