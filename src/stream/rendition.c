#include "stream/rendition.h"

#include "base/clock.h"
#include "stream/atlas.h"
#include "stream/entry.h"
#include "stream/examine.h"
#include "stream/library.h"

#include <inttypes.h>
#include <stdio.h>

enum {
    DIGEST_DIGITS = 16,
    PLANS_MAX = 4096, /* on one way through a course, however many parts it has */
};

static struct plan *make_plan(struct title *rendition, const struct plan_terms *terms)
{
    struct frame_table table;
    if (!course_list_frames(rendition->course, &table))
        return NULL;
    struct plan *plan = plan_make(&table, terms);
    memcpy(rendition->format, table.format, sizeof rendition->format);
    frames_free(&table);
    return plan;
}

static bool plan_on(struct title *rendition, struct plan_terms terms)
{
    struct plan *plan = make_plan(rendition, &terms);
    struct plan *spread = plan ? course_spread_plan(rendition->course, plan) : NULL;
    if (!spread) {
        plan_free(plan);
        return false;
    }
    cache_set_plan(rendition->hub->cache, rendition->entry, spread, clock_wall());
    plan_free(rendition->plan);
    plan_free(rendition->spread);
    rendition->plan = plan;
    rendition->spread = spread;
    rendition->unplanned_sizes = 0;
    rendition->course->latency = plan->terms.latency;
    rendition->course->edition++;
    title_changed(rendition);
    return true;
}

bool rendition_plan(struct title *rendition)
{
    return plan_on(rendition, examine_terms(rendition));
}

/* A new latency is left to the planner, which also fetches what it adds to segments gone by. */
static void plan_for_new_sizes(struct title *rendition)
{
    struct plan_terms terms = examine_terms(rendition);
    if (rendition->plan)
        terms.latency = rendition->plan->terms.latency;
    plan_on(rendition, terms);
}

void rendition_catch_up(struct title *rendition)
{
    if (rendition->unplanned_sizes && rendition->entry && !rendition->hub->stopping)
        plan_for_new_sizes(rendition);
}

/* Its variant is the course's digest, and then the variant of its members. */
static const char *members_variant(const struct title *rendition)
{
    return rendition->variant + min_u64(strlen(rendition->variant), DIGEST_DIGITS);
}

bool rendition_varies(const struct title *rendition)
{
    return *members_variant(rendition);
}

static void take_course(struct title *rendition, struct course *course)
{
    rendition->course = course;
    course->renditions++;
}

static struct title *create(struct course *course, struct origin *origin, const char *variant)
{
    double now = clock_wall();
    struct head *head = head_create(200, &(struct fields){0}, now, now, 0);
    struct title *rendition = head ? title_create(course->hub, course->names[0], origin, head,
                                                  course->part_count * PART_SPAN)
                                   : NULL;
    head_release(head);
    if (!rendition)
        return NULL;
    rendition->flags = TITLE_RENDITION | TITLE_EXAMINED;
    take_course(rendition, course);
    if (library_add(rendition, variant, 0) && !rendition_plan(rendition))
        library_retire(rendition);
    struct title *made = rendition->retired ? NULL : rendition;
    title_release(rendition);
    return made;
}

static struct title *obtain(struct course *course, const struct title *member)
{
    char variant[128];
    snprintf(variant, sizeof variant, "%016" PRIx64 "%s", course->digest, member->variant);
    for (struct title *title = library_first(course->hub, course->names[0]); title;
         title = library_next(title)) {
        if (title->course == course && strcmp(title->variant, variant) == 0)
            return title;
    }
    return create(course, member->origin, variant);
}

/* Whether the course has learnt anything. */
static bool learn(const struct title *member)
{
    struct part *part = &member->rendition->course->parts[member->part];
    bool is_whole = !title_takes_ranges(member);
    bool is_news = part->size != member->size || part->is_whole != is_whole;
    part->size = member->size;
    part->is_whole = is_whole;
    return is_news;
}

static bool may_put_off_plan(const struct title *rendition)
{
    bool will_catch_up = rendition->tours || !list_is_empty(&rendition->escorts);
    return will_catch_up && rendition->entry &&
           (uint64_t)rendition->unplanned_sizes * PLANS_MAX < rendition->course->part_count;
}

void rendition_note_member(struct title *member)
{
    if (member->size == SIZE_UNKNOWN)
        return;
    if (member->size > PART_SPAN) {
        library_retire(member);
        return;
    }
    struct title *rendition = member->rendition;
    member->entry = rendition->entry;
    if (!learn(member))
        return;
    rendition->unplanned_sizes++;
    if (may_put_off_plan(rendition))
        cache_await_plan(rendition->hub->cache, rendition->entry);
    else
        plan_for_new_sizes(rendition);
}

static void join(struct title *title, struct title *rendition, size_t part)
{
    title_hold(rendition);
    entry_leave(title);
    title->rendition = rendition;
    title->part = part;
    list_append(&rendition->members, &title->in_members);
    list_remove(&rendition->in_hollow);
    title->hub->member_count++;
    title->plan_unsaved |= title->plan != NULL;
    plan_free(title->plan);
    title->plan = NULL;
}

static bool may_be_member(const struct title *title)
{
    return !title->retired && title->head->status == 200 &&
           !(title->flags & (TITLE_PLAYLIST | TITLE_RENDITION)) &&
           (title->size <= PART_SPAN || title->size == SIZE_UNKNOWN);
}

void rendition_adopt(struct title *title)
{
    struct part *part = may_be_member(title) ? atlas_find_part(title->hub, title->key) : NULL;
    if (!part || part->course->is_live ||
        (title->rendition && title->rendition->course == part->course))
        return;
    struct title *rendition = obtain(part->course, title);
    if (!rendition || title->retired) /* making way for the rendition may have taken it */
        return;
    join(title, rendition, (size_t)(part - part->course->parts));
    rendition_note_member(title);
    examine_offer_present(title);
}

static struct title *find_file(const struct title *rendition, size_t part)
{
    for (struct title *title = library_first(rendition->hub, rendition->course->parts[part].key);
         title; title = library_next(title)) {
        if (strcmp(title->variant, members_variant(rendition)) == 0)
            return title;
    }
    return NULL;
}

struct title *rendition_member(const struct title *rendition, size_t part)
{
    struct title *title = part < rendition->course->part_count ? find_file(rendition, part) : NULL;
    return title && title->rendition == rendition ? title : NULL;
}

static bool gather_members(struct title *rendition, struct extents *held)
{
    bool gathered = true;
    for (size_t part = 0; part < rendition->course->part_count; part++) {
        struct title *title = find_file(rendition, part);
        if (!title || title->rendition || !may_be_member(title) || title->size == SIZE_UNKNOWN)
            continue;
        join(title, rendition, part);
        title->entry = rendition->entry;
        learn(title);
        for (size_t i = 0; i < title->present.count; i++)
            gathered = gathered && extents_add(held, title_spread(title, title->present.items[i]));
    }
    return gathered;
}

bool rendition_restore(struct title *rendition, const struct text *encoded,
                       const struct text *scores)
{
    struct hub *hub = rendition->hub;
    struct course *course = course_decode(hub, encoded->data, encoded->length);
    course = course ? atlas_add(course) : NULL;
    if (!course || course->is_live || rendition->size != course->part_count * PART_SPAN)
        return false;
    take_course(rendition, course);
    struct extents held = {0};
    bool restored = gather_members(rendition, &held) && rendition_plan(rendition) &&
                    cache_restore(hub->cache, rendition->entry, &held, scores->data, scores->length,
                                  clock_wall());
    extents_free(&held);
    rendition->was_played = true;
    rendition->saved_edition = course->edition;
    return restored;
}
