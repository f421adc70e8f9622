#include "stream/atlas.h"

#include "base/clock.h"
#include "stream/library.h"
#include "stream/lookup.h"

#include <stdlib.h>

enum {
    LIVE_COURSES_MAX = 2048,
    WINDOWS_KEPT = 2, /* of a live stream: a player may still be working from the one before */
};

#define LIVE_MEMORY 300.0 /* after which a live stream that nobody asks for is forgotten */

static void forget(struct course *course, size_t parts_listed)
{
    struct hub *hub = course->hub;
    for (size_t i = 0; i < parts_listed; i++)
        table_remove(&hub->parts, &course->parts[i].by_key);
    table_remove(&hub->courses, &course->by_digest);
    list_remove(&course->in_hub);
    course_free(course);
}

static struct course *find(const struct hub *hub, uint64_t digest)
{
    struct table_link *link = table_find(&hub->courses, digest);
    return link ? CONTAINER_OF(link, struct course, by_digest) : NULL;
}

static void touch(struct course *course)
{
    struct hub *hub = course->hub;
    course->seen_at = clock_now();
    list_append(course->is_live ? &hub->live_courses : &hub->all_courses, &course->in_hub);
}

struct course *atlas_recall(struct hub *hub, uint64_t digest)
{
    struct course *course = find(hub, digest);
    if (course)
        touch(course);
    return course;
}

static bool is_better(const struct course *course, const struct course *than)
{
    return course->is_live == than->is_live ? course->seen_at > than->seen_at : than->is_live;
}

struct part *atlas_find_part(const struct hub *hub, const char *key)
{
    struct part *best = NULL;
    if (hub->parts.count == 0)
        return NULL;
    for (struct table_link *link = table_find(&hub->parts, hub_hash(hub, key)); link;
         link = table_find_next(link)) {
        struct part *part = CONTAINER_OF(link, struct part, by_key);
        if (strcmp(part->key, key) == 0 && (!best || is_better(part->course, best->course)))
            best = part;
    }
    return best;
}

bool atlas_is_live_part(const struct hub *hub, const char *key)
{
    const struct part *part = list_is_empty(&hub->live_courses) ? NULL : atlas_find_part(hub, key);
    return part && part->course->is_live;
}

bool atlas_is_near_live(const struct hub *hub, const char *key)
{
    double now = clock_now();
    list_each (struct course, course, &hub->live_courses, in_hub) {
        const char *latest = course->parts[course->part_count - 1].key;
        const char *slash = memrchr(latest, '/', strcspn(latest, "?"));
        if (now - course->seen_at < LIVE_MEMORY &&
            strncmp(key, latest, (size_t)(slash - latest) + 1) == 0)
            return true;
    }
    return false;
}

/* Nobody can ask for a segment that has left its window, so it is of no use to anyone. */
static void close_window(struct course *old)
{
    struct hub *hub = old->hub;
    for (size_t i = 0; i < old->part_count; i++) {
        table_remove(&hub->parts, &old->parts[i].by_key);
        if (!atlas_find_part(hub, old->parts[i].key))
            library_retire_key(hub, old->parts[i].key);
    }
    forget(old, 0);
}

static void close_old_windows(const struct course *latest)
{
    struct hub *hub = latest->hub;
    size_t windows = 0, live = 0;
    list_each (struct course, course, &hub->live_courses, in_hub) {
        windows += strcmp(course->names[0], latest->names[0]) == 0;
        live++;
    }
    list_each_safe (struct course, course, &hub->live_courses, in_hub) {
        bool is_same_stream = strcmp(course->names[0], latest->names[0]) == 0;
        if (course == latest)
            continue;
        if (is_same_stream && (!latest->is_live || windows-- > WINDOWS_KEPT))
            close_window(course);
        else if (live-- > LIVE_COURSES_MAX || latest->seen_at - course->seen_at > LIVE_MEMORY)
            forget(course, course->part_count);
    }
}

static void make_room(const struct course *latest)
{
    struct hub *hub = latest->hub;
    struct list *lists[] = {&hub->all_courses, &hub->live_courses};
    for (size_t i = 0; i < COUNT_OF(lists); i++) {
        list_each_safe (struct course, course, lists[i], in_hub) {
            if (hub->parts.count <= ATLAS_PARTS_MAX)
                return;
            if (course != latest && course->renditions == 0)
                forget(course, course->part_count);
        }
    }
}

/* `known` has learnt sizes and a file's index; `fresh` has the latest word on the rest. */
static void update(struct course *known, struct course *fresh)
{
    for (size_t i = 0; i < COURSE_NAMES_MAX && fresh->names[i]; i++)
        course_add_name(known, fresh->names[i]);
    for (size_t i = 0; i < known->part_count && i < fresh->part_count; i++) {
        char *target = known->parts[i].target;
        known->parts[i].target = fresh->parts[i].target;
        fresh->parts[i].target = target;
    }
    /* A media playlist that is asked for without its master says nothing of its role. */
    if (fresh->format == PLAYLIST_DASH || fresh->names[1]) {
        known->edition += known->kind != fresh->kind;
        known->kind = fresh->kind;
        known->family = fresh->family;
    }
    course_free(fresh);
    touch(known);
}

struct course *atlas_add(struct course *course)
{
    struct hub *hub = course->hub;
    struct course *known = find(hub, course->digest);
    if (known) {
        update(known, course);
        return known;
    }
    if (!table_insert(&hub->courses, &course->by_digest, course->digest)) {
        course_free(course);
        return NULL;
    }
    for (size_t i = 0; i < course->part_count; i++) {
        if (!table_insert(&hub->parts, &course->parts[i].by_key,
                          hub_hash(hub, course->parts[i].key))) {
            forget(course, i);
            return NULL;
        }
    }
    touch(course);
    close_old_windows(course);
    make_room(course);
    return course;
}

void atlas_clear(struct hub *hub)
{
    list_append_all(&hub->all_courses, &hub->live_courses);
    list_each_safe (struct course, course, &hub->all_courses, in_hub)
        forget(course, course->part_count);
}

static uint64_t purge_course(const struct course *course)
{
    struct hub *hub = course->hub;
    uint64_t count = 0;
    for (struct title *title = library_first(hub, course->names[0]), *next; title; title = next) {
        next = library_next(title);
        if (title->course == course) {
            library_retire(title);
            next = library_first(hub, course->names[0]);
            count++;
        }
    }
    for (size_t i = 0; i < course->part_count; i++) {
        lookups_spoil(hub, course->parts[i].key, false);
        count += library_retire_key(hub, course->parts[i].key);
    }
    /* Its own playlist goes too, when it is its master that was named. */
    char *playlist = strndup(course->names[0], strcspn(course->names[0], "#"));
    if (playlist && course->format == PLAYLIST_HLS)
        library_retire_key(hub, playlist);
    free(playlist);
    return count;
}

uint64_t atlas_purge_if(struct hub *hub, course_test *test, const void *context)
{
    struct list *lists[] = {&hub->all_courses, &hub->live_courses};
    uint64_t count = 0;
    for (size_t i = 0; i < COUNT_OF(lists); i++) {
        list_each (struct course, course, lists[i], in_hub)
            count += test(course, context) ? purge_course(course) : 0;
    }
    return count;
}

static bool is_at(const struct course *course, const void *key)
{
    return course_is_named(course, key, false);
}

static bool is_under(const struct course *course, const void *prefix)
{
    return course_is_named(course, prefix, true);
}

uint64_t atlas_purge(struct hub *hub, const char *key, bool is_prefix)
{
    return atlas_purge_if(hub, is_prefix ? is_under : is_at, key);
}
