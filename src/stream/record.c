#include "stream/record.h"

#include "base/clock.h"
#include "stream/library.h"
#include "stream/window.h"

#include <stdlib.h>

enum {
    REVIEWS_MAX = 1024, /* in one hold of the lock */
    RESCORED_MAX = 256, /* in one interval, or a record for each hit would cost more than the hit */
};

#define RESCORED_INTERVAL 0.4
#define COURSE_INTERVAL 10.0

struct record {
    struct record *next;
    struct title *title;
    bool is_deletion, has_plan;
    struct catalog_title row;
    struct catalog_bytes frames;
    struct text fields, reason, scores, plan;
    char format[sizeof((struct title *)0)->format];
};

/* An empty object, or a video that its link can carry unaided. */
static bool needs_no_bytes(const struct title *title)
{
    const struct plan *plan = title->plan;
    return title->size == 0 || (plan && !plan->header.count && !plan->staged.count);
}

static bool has_segments(const struct title *title)
{
    if (!list_is_empty(&title->members))
        return true;
    list_each (struct window, window, &title->windows, in_title) {
        if (window_has_segment(window))
            return true;
    }
    return false;
}

/* A course stands in for its rendition's frames. It is large, and changes with each segment of a
 * first play, so it is not written every time. */
static void encode_course(struct title *title)
{
    double now = clock_now();
    bool is_due =
        !title->saved_at || now - title->saved_at > COURSE_INTERVAL || title->hub->stopping;
    if (title->saved_edition == title->course->edition || !is_due)
        return;
    text_free(&title->unsaved_frames);
    course_encode(title->course, &title->unsaved_frames);
    title->saved_edition = title->course->edition;
    title->saved_at = now;
}

static void copy_title(struct record *record)
{
    struct title *title = record->title;
    fields_format(&title->head->fields, &record->fields);
    text_append_string(&record->reason, title->reason ? title->reason : "");
    if (!title->rendition)
        cache_save_scores(title->hub->cache, title->entry, &record->scores);
    if (title->course)
        encode_course(title);
    memcpy(record->format, title->format, sizeof record->format);
    record->has_plan = title->plan_unsaved;
    if (title->plan_unsaved && title->plan)
        plan_encode(title->plan, &record->plan);
    record->frames =
        (struct catalog_bytes){title->unsaved_frames.data, title->unsaved_frames.length};
    record->row = (struct catalog_title){
        .id = title->id,
        .key = title->key,
        .variant = title->variant,
        .origin = title->origin_digest,
        .size = title->size,
        .status = title->head->status,
        .flags = title->flags,
        .fields = text_string(&record->fields),
        .asked = title->head->asked,
        .answered = title->head->answered,
        .format = record->format,
        .reason = text_string(&record->reason),
        .last_used = title->last_used,
        .scores = {record->scores.data, record->scores.length},
    };
    title->record_unsaved = title->plan_unsaved = false;
    title->is_recorded = true;
    list_remove(&title->in_rescored);
}

/* A deletion takes over the library's reference. */
static bool add(struct records *records, struct title *title)
{
    struct record *record = calloc(1, sizeof *record);
    if (!record)
        return false;
    *record =
        (struct record){.next = records->first, .title = title, .is_deletion = title->retired};
    records->first = record;
    records->count++;
    if (!title->retired) {
        title_hold(title);
        copy_title(record);
    }
    return true;
}

/* False when memory runs out. */
static bool review(struct records *records, struct title *title)
{
    struct hub *hub = title->hub;
    if (!title->retired && title->references == 1) {
        if (needs_no_bytes(title))
            list_append(&hub->hollow_titles, &title->in_hollow);
        else
            library_retire(title);
    }
    list_remove(&title->in_changed);
    if (title->retired && !title->is_recorded) {
        title_release(title);
        return true;
    }
    bool is_due =
        title->retired || (title->record_unsaved && title->entry && hub->catalog &&
                           (title->is_recorded || needs_no_bytes(title) || has_segments(title)));
    if (!is_due || add(records, title))
        return true;
    list_append(&hub->changed_titles.items, &title->in_changed);
    return false;
}

static void take_up_rescored(struct hub *hub)
{
    double now = clock_now();
    if (now - hub->rescored_at < RESCORED_INTERVAL)
        return;
    hub->rescored_at = now;
    struct list *link;
    for (size_t i = 0; i < RESCORED_MAX && (link = list_take(&hub->rescored_titles)); i++)
        title_changed(CONTAINER_OF(link, struct title, in_rescored));
}

void records_gather(const struct batch *batch, struct records *records)
{
    struct hub *hub = batch->hub;
    *records = (struct records){0};
    take_up_rescored(hub);
    struct title *title;
    while (hub->titles.count > hub->settings.max_objects &&
           (title = list_first(&hub->hollow_titles, struct title, in_hollow)))
        library_retire(title);
    /* A new segment must not be in the catalog before its title, however long the queue is. */
    for (size_t i = 0; i < batch->count; i++) {
        title = batch->items[i].window->title;
        if (!title->is_recorded && !title->retired)
            review(records, title);
    }
    for (size_t i = 0; i < REVIEWS_MAX; i++) {
        title = list_first(&hub->changed_titles.items, struct title, in_changed);
        if (!title || !review(records, title))
            return;
    }
    hub_wake_keeper(hub);
}

static bool is_whole(const struct record *record)
{
    return !record->fields.failed && !record->scores.failed && !record->plan.failed;
}

static void write_one(const struct record *record, struct catalog *catalog)
{
    uint64_t id = record->title->id;
    catalog_put_title(catalog, &record->row);
    if (record->frames.length)
        catalog_put_frames(catalog, id, record->frames);
    if (record->has_plan)
        catalog_put_plan(catalog, id,
                         (struct catalog_bytes){record->plan.data, record->plan.length});
}

void records_write(const struct records *records, struct catalog *catalog)
{
    for (const struct record *record = records->first; record; record = record->next) {
        if (record->is_deletion)
            catalog_delete_title(catalog, record->title->id);
        else if (is_whole(record))
            write_one(record, catalog);
    }
}

void records_finish(struct records *records, bool written)
{
    for (struct record *record = records->first, *next; record; record = next) {
        struct title *title = record->title;
        next = record->next;
        title->hub->unforgotten -= record->is_deletion;
        if (!written || !is_whole(record)) {
            title->record_unsaved = true;
            title->plan_unsaved |= record->has_plan;
        } else if (record->frames.length) {
            text_free(&title->unsaved_frames);
        }
        text_free(&record->fields);
        text_free(&record->reason);
        text_free(&record->scores);
        text_free(&record->plan);
        free(record);
        title_release(title);
    }
    *records = (struct records){0};
}
