#include "stream/library.h"

#include "base/clock.h"
#include "http/vary.h"
#include "stream/bulletin.h"
#include "stream/classing.h"
#include "stream/derived.h"
#include "stream/entry.h"
#include "stream/play.h"
#include "stream/rendition.h"
#include "stream/shelter.h"
#include "stream/window.h"

#include <stdlib.h>
#include <xxhash.h>

enum { VISITS_PER_TURN = 256 };

static void follow_member(struct title *member, struct extent within)
{
    struct extent its = extent_overlap(within, title_spread(member, EXTENT_ALL));
    uint64_t base = title_base(member);
    if (extent_length(its))
        windows_mark_dirty(member, (struct extent){its.start - base, its.end - base});
}

static void follow_engine(void *context, void *owner, struct extent within)
{
    (void)context;
    struct title *title = owner;
    if (!title->course) {
        windows_mark_dirty(title, within);
        return;
    }
    list_each (struct title, member, &title->members, in_members)
        follow_member(member, within);
}

struct cache_config library_engine_config(const struct hub *hub, const struct settings *settings)
{
    return (struct cache_config){
        .capacity = hub_capacity(settings),
        .window = WINDOW_SIZE,
        .block = hub->block,
        .max_titles = settings->max_objects,
        .policy = settings->policy,
        .policy_options = settings->policy_options,
        .keep_spare = settings->keep_spare,
        .seed = 1,
        .on_drop = follow_engine,
    };
}

static struct title *first_with_key(struct table_link *link, const char *key)
{
    for (; link; link = table_find_next(link)) {
        struct title *title = CONTAINER_OF(link, struct title, by_key);
        if (strcmp(title->key, key) == 0)
            return title;
    }
    return NULL;
}

struct title *library_first(const struct hub *hub, const char *key)
{
    return first_with_key(table_find(&hub->titles, hub_hash(hub, key)), key);
}

struct title *library_next(const struct title *title)
{
    return first_with_key(table_find_next(&title->by_key), title->key);
}

bool library_suits(const struct title *title, const struct request *request,
                   const struct fields *reply)
{
    struct text variant = {0};
    vary_selector(reply, &request->fields, &variant);
    bool is_suited =
        !variant.failed && title->variant && strcmp(text_string(&variant), title->variant) == 0;
    text_free(&variant);
    return is_suited;
}

struct title *library_find(const struct hub *hub, const struct request *request)
{
    struct title *best = NULL;
    for (struct title *title =
             first_with_key(table_find(&hub->titles, request->hash), request->key.data);
         title; title = library_next(title)) {
        if ((!best || title->head->answered > best->head->answered) &&
            library_suits(title, request, &title->head->fields))
            best = title;
    }
    return best;
}

static void make_way(struct hub *hub, const char *key, const char *variant)
{
    struct title *victim = NULL;
    size_t count = 0;
    for (struct title *title = library_first(hub, key); title; title = library_next(title)) {
        if (strcmp(title->variant, variant) == 0) {
            library_retire(title);
            return;
        }
        if (!victim || title->last_used < victim->last_used)
            victim = title;
        count++;
    }
    if (count >= VARIANTS_MAX)
        library_retire(victim);
}

uint64_t library_name(const char *key, const char *variant)
{
    return XXH3_64bits_withSeed(key, strlen(key), XXH3_64bits(variant, strlen(variant)));
}

static bool enter_engine(struct title *title)
{
    title->entry = cache_add(title->hub->cache, library_name_of(title), title->size, title);
    if (!title->entry)
        return false;
    shelter_enter(title);
    if (title->hub->classing)
        classing_enter(title);
    return true;
}

static uint64_t hash_of_source(const struct hub *hub, const char *key)
{
    return XXH3_64bits_withSeed(key, strcspn(key, "#"), hub->secret);
}

static bool enter_derived(struct title *title)
{
    struct hub *hub = title->hub;
    const char *cost = fields_get(&title->head->fields, DERIVED_COST);
    cache_hint_cost(hub->cache, title->entry, 0, cost ? strtod(cost, NULL) : CACHE_UNTIMED);
    if (table_insert(&hub->derived, &title->by_source, hash_of_source(hub, title->key)))
        return true;
    entry_leave(title);
    return false;
}

bool library_add(struct title *title, const char *variant, uint64_t id)
{
    struct hub *hub = title->hub;
    make_way(hub, title->key, variant);
    title->variant = strdup(variant);
    if (!title->variant || !table_insert(&hub->titles, &title->by_key, hub_hash(hub, title->key)))
        return false;
    if (title->size != SIZE_UNKNOWN &&
        !(enter_engine(title) && (!(title->flags & TITLE_DERIVED) || enter_derived(title)))) {
        table_remove(&hub->titles, &title->by_key);
        return false;
    }
    title->id = id;
    while (!title->id)
        arc4random_buf(&title->id, sizeof title->id);
    title->retired = false;
    hub->titles_with_query += strchr(title->key, '?') != NULL;
    title_set_head(title_hold(title), title->head);
    return true;
}

void library_set_size(struct title *title, uint64_t size)
{
    title->size = size;
    if (title->retired)
        return;
    if (title->rendition) {
        rendition_note_member(title);
    } else if (enter_engine(title)) {
        plays_begin_scoring(title); /* never a member's, which would outlast the shared entry */
    } else {
        library_retire(title);
        return;
    }
    title_changed(title);
    hub_wake_keeper(title->hub);
}

void library_retire(struct title *title)
{
    struct hub *hub = title->hub;
    if (title->retired)
        return;
    title_review(title);
    title->retired = true;
    hub->unforgotten += title->is_recorded;
    table_remove(&hub->titles, &title->by_key);
    if (title->flags & TITLE_DERIVED)
        table_remove(&hub->derived, &title->by_source);
    hub->titles_with_query -= strchr(title->key, '?') != NULL;
    list_remove(&title->in_hollow);
    for (struct title *member; (member = list_first(&title->members, struct title, in_members));)
        library_retire(member);
    entry_leave(title);
    windows_mark_dirty(title, EXTENT_ALL);
    hub_wake_keeper(hub);
}

void library_retire_derived(struct hub *hub, const char *key, const char *kept)
{
    struct table_link *link = table_find(&hub->derived, hash_of_source(hub, key));
    while (link) {
        struct title *title = CONTAINER_OF(link, struct title, by_source);
        link = table_find_next(link);
        if (!kept || strcmp(title->variant, kept) != 0)
            library_retire(title);
    }
}

void library_replace(struct title *title)
{
    struct hub *hub = title->hub;
    if (!title->retired) {
        library_retire_derived(hub, title->key, NULL);
        hub->counters.replaced_titles++;
        bulletin_note(hub->bulletin, title->key);
    }
    if (title->entry)
        cache_hint_update(hub->cache, title->entry, clock_wall());
    title->replaced = true;
    library_retire(title);
}

uint64_t library_retire_key(struct hub *hub, const char *key)
{
    uint64_t count = 0;
    library_retire_derived(hub, key, NULL);
    for (struct title *title; (title = library_first(hub, key));) {
        count += !title->rendition;
        library_retire(title);
    }
    return count;
}

static void retire(struct title *title, void *context)
{
    (void)context;
    library_retire(title);
}

void library_retire_all(struct hub *hub)
{
    library_each(hub, retire, NULL);
}

void library_each(struct hub *hub, library_visitor *visit, void *context)
{
    struct title *title = list_first(&hub->all_titles, struct title, in_hub);
    for (uint64_t count = 1; title; count++) {
        struct title *kept = NULL;
        if (count % VISITS_PER_TURN == 0) {
            kept = title_hold(title);
            hub_yield(hub);
        }
        if (!title->retired)
            visit(title, context);
        title = list_after(&hub->all_titles, &title->in_hub, struct title, in_hub);
        title_release(kept);
    }
}
