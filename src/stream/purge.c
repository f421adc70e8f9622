/* Taking titles out of the cache, at an admin's or a publisher's word. */
#include "stream/control.h"

#include "base/clock.h"
#include "stream/atlas.h"
#include "stream/bulletin.h"
#include "stream/library.h"
#include "stream/lookup.h"

#define PURGE_PATIENCE 30.0 /* for a disk that hangs; the titles are out of reach regardless */

struct purge {
    const char *prefix;
    uint64_t count;
};

static void purge_if_under(struct title *title, void *context)
{
    struct purge *purge = context;
    if (!starts_with(title->key, purge->prefix))
        return;
    purge->count += !title->rendition && !(title->flags & TITLE_DERIVED);
    library_retire(title);
}

static uint64_t purge_prefix(struct hub *hub, const char *prefix)
{
    struct purge purge = {prefix, 0};
    lookups_spoil(hub, prefix, true);
    library_each(hub, purge_if_under, &purge);
    return purge.count;
}

static uint64_t purge_path(struct hub *hub, struct text *key)
{
    lookups_spoil(hub, key->data, false);
    uint64_t count = library_retire_key(hub, key->data);
    if (strchr(key->data, '?'))
        return count;
    text_append_string(key, "?");
    if (key->failed)
        return count;
    lookups_spoil(hub, key->data, true);
    return hub->titles_with_query ? count + purge_prefix(hub, key->data) : count;
}

static void await_keeper(struct hub *hub)
{
    uint64_t round = hub->rounds + 2; /* the one under way may have missed it */
    double deadline = clock_now() + PURGE_PATIENCE;
    while ((hub->rounds < round || hub->unforgotten > 0) && clock_now() < deadline) {
        hub_wake_keeper(hub);
        clock_wait_until(&hub->settled, &hub->lock, deadline);
    }
}

static uint64_t purge(struct hub *hub, struct text *key, bool is_prefix)
{
    hub->purged_unrecorded |= !hub->catalog;
    uint64_t count = atlas_purge(hub, key->data, is_prefix);
    count += is_prefix ? purge_prefix(hub, key->data) : purge_path(hub, key);
    (is_prefix ? bulletin_note_prefix : bulletin_note)(hub->bulletin, key->data);
    return count;
}

uint64_t control_purge(struct hub *hub, const char *path, bool is_prefix)
{
    struct text key = {0};
    hub_lock(hub);
    uint64_t count = request_key_of(hub, path, &key) ? purge(hub, &key, is_prefix) : 0;
    if (count > 0 || hub->unforgotten > 0)
        await_keeper(hub);
    hub_unlock(hub);
    text_free(&key);
    return count;
}

/* The policy remembers the updates even of what is not held. */
static void count_update(struct hub *hub, const char *key)
{
    const struct title *title = library_first(hub, key);
    struct cache_title *entry =
        title ? title->entry : cache_add(hub->cache, library_name(key, ""), 0, NULL);
    if (entry)
        cache_hint_update(hub->cache, entry, clock_wall());
    if (!title)
        cache_remove(hub->cache, entry);
}

uint64_t control_invalidate(struct hub *hub, const char *path)
{
    struct text key = {0};
    uint64_t count = 0;
    hub_lock(hub);
    if (request_key_of(hub, path, &key)) {
        count_update(hub, key.data);
        count = purge(hub, &key, false);
    }
    hub->channel.invalidated += count;
    hub_unlock(hub);
    text_free(&key);
    return count;
}
