#include "stream/hub.h"

#include "base/clock.h"
#include "base/log.h"

#include <xxhash.h>

/* Time for a waiter on another core to wake. After a mere sched_yield it would find the lock taken
 * again, and so wait for the whole walk. */
#define YIELD_PAUSE 20e-6
#define FAULT_LOG_INTERVAL 60.0 /* a disk that is nearly full fails and recovers by turns */

void hub_yield(struct hub *hub)
{
    hub_unlock(hub);
    clock_sleep(YIELD_PAUSE);
    hub_lock(hub);
}

uint64_t hub_hash(const struct hub *hub, const char *text)
{
    return XXH3_64bits_withSeed(text, strlen(text), hub->secret);
}

uint64_t hub_cutoff(const struct hub *hub, const struct origin *origin)
{
    return origin->settings.cutoff ? origin->settings.cutoff : hub->settings.cutoff;
}

uint64_t hub_capacity(const struct settings *settings)
{
    return settings->cache_size - min_u64(settings->cache_size / 128, 32 * MIB);
}

void hub_wake_pump(struct hub *hub)
{
    if (hub->pump_due > 0 && hub->fetcher)
        fetcher_wake(hub->fetcher);
    hub->pump_due = 0;
}

void hub_wake_keeper(struct hub *hub)
{
    if (!hub->keeper_wanted)
        pthread_cond_signal(&hub->changed_titles.bell);
    hub->keeper_wanted = true;
}

void hub_discard(struct hub *hub, struct blob *blob)
{
    size_t before = hub->litter.length;
    if (blob && blob->fd >= 0)
        text_append(&hub->litter, &blob, sizeof(struct blob *));
    if (hub->litter.length == before)
        blob_release(blob);
    else
        hub_wake_keeper(hub);
}

void hub_empty_litter(struct hub *hub)
{
    struct text litter = hub->litter;
    struct blob **blobs = (struct blob **)litter.data;
    hub->litter = (struct text){0};
    hub_unlock(hub);
    for (size_t i = 0; i < litter.length / sizeof(struct blob *); i++)
        blob_release(blobs[i]);
    text_free(&litter);
    hub_lock(hub);
}

bool hub_has_unsaved_work(const struct hub *hub)
{
    return hub->dirty_count || hub->obituaries.length || !list_is_empty(&hub->changed_titles.items);
}

void hub_note_disk_fault(struct hub *hub, const char *reason)
{
    double now = clock_now();
    bool is_news = !hub->disk_fault_logged || now - hub->disk_fault_logged > FAULT_LOG_INTERVAL;
    if (!hub_disk_is_faulty(hub))
        hub->disk_fault_is_logged = is_news;
    if (!hub_disk_is_faulty(hub) && is_news) {
        log_error("%s; new content is passed through, not stored, until the disk works", reason);
        hub->disk_fault_logged = now;
    }
    failure_set(&hub->disk_fault, "%s", reason);
}
