/* The state that all of the server's threads share.
 *
 * One mutex guards the hub and everything that hangs from it, and is never held over I/O. Unless a
 * function in this folder says otherwise, its caller holds that lock.
 *
 *     players' threads  walk streams through titles (stream.c), and never wait
 *     the pump          talks to origins, and decides what to fetch when (pump.c, schedule.c)
 *     the keeper        makes the disk and the catalog follow the engine (keeper.c)
 *     loaders           open and verify segments (loader.c)
 *     scouts            read a video's frames, or a playlist (scout.c)
 *     the planner       plans titles again when their terms change (planner.c)
 *
 * Work passes between them through the queues below, so no module has to call one above it. */
#pragma once

#include "base/list.h"
#include "base/table.h"
#include "origin/origin.h"
#include "store/catalog.h"
#include "stream/control_services.h"

#include <pthread.h>

enum { GRANT_SLOTS = 16384, AWKWARD_SLOTS = 1024, KINSHIP_SLOTS = 4096 };

/* Of each kind. Playlists have threads of their own, since players wait for them. */
enum { SCOUTS_MAX = 32 };

/* An origin's word that one viewer may have one title. */
struct grant {
    uint64_t digest[2];
    double until;
};

/* What an HLS master has said of one of its media playlists. */
struct kinship {
    uint64_t playlist; /* the hash of its key */
    char *master;
    int kind; /* enum track_kind */
    uint64_t bandwidth;
};

struct obituary {
    uint64_t file, footprint;
};

/* Work for a thread, and the means to wake it. */
struct queue {
    struct list items;
    pthread_cond_t bell;
};

struct hub {
    pthread_mutex_t lock;
    struct settings settings;
    struct counters counters;
    double started;
    bool stopping, keeper_may_end;
    pthread_cond_t stopped;
    uint64_t secret; /* seeds the hashes of what clients choose */
    char name[24];   /* in Via, where meeting it again means a loop */

    struct origin origins[SETTINGS_ORIGINS_MAX];
    char *routes[SETTINGS_ORIGINS_MAX]; /* each origin's prefix, spelt as in a key */
    size_t origin_count;
    struct link link;
    struct meter meter;

    struct cache *cache;
    struct table titles, windows, plays, inquiries;
    struct table derived; /* titles, by their source's key */
    struct list all_titles, all_inquiries, fills;
    struct list hollow_titles; /* that are worth knowing though they hold nothing; oldest first */
    struct list idle_plays, resting_streams; /* oldest first */
    struct list readers;                     /* players' streams that are open */
    uint64_t stream_count, titles_with_query;
    uint64_t unforgotten; /* retired titles that are still in the catalog */
    struct grant grants[GRANT_SLOTS];
    uint64_t awkward[AWKWARD_SLOTS]; /* keys whose last reply could not be joined to another */

    struct table courses, parts;
    struct list all_courses, live_courses, programmes; /* the longest unseen first */
    struct list escorts;
    uint64_t programme_memory, member_count;
    double escorts_due;
    struct kinship kinships[KINSHIP_SLOTS];

    struct disk disk;
    struct catalog *catalog;      /* NULL while the folder is missing */
    pthread_mutex_t catalog_lock; /* against its closing; taken without `lock` */
    uint64_t block, disk_bytes;
    struct list segments; /* windows that have one, the longest unverified first */
    uint64_t segment_count;
    struct text obituaries; /* segments that the catalog and the folder have yet to lose */
    struct failure disk_fault;
    double disk_fault_logged;
    bool disk_fault_is_logged;
    bool purged_unrecorded; /* a purge came while there was no catalog to tell */

    struct list buffers; /* oldest first */
    uint64_t buffer_count, buffer_bytes, buffer_memory;
    double shortage_logged;
    struct list open_windows; /* least lately used first */
    uint64_t open_count, open_max;
    struct text litter; /* blobs for the keeper to release, since closing a file can wait */

    struct fetcher *fetcher;
    struct list errands, schedule; /* the pump's: exchanges and streams */
    double pump_due;
    struct gathering *gathering; /* see exchange.c */

    struct queue changed_titles; /* the keeper's, with `dirty_windows` */
    struct list dirty_windows;
    struct list rescored_titles; /* oldest first */
    double rescored_at;
    uint64_t dirty_count, batch_count;
    uint64_t completed_count; /* windows whose last byte has come since its round began */
    bool keeper_wanted;
    uint64_t rounds;        /* that the keeper has ended */
    pthread_cond_t settled; /* another has */

    struct queue to_load, to_scout, to_plan;
    uint64_t replan_total, replan_done, replan_bytes;
    unsigned reviews; /* of all plans, that have yet to queue what they find */
    unsigned indexers, scans, playlist_readers;
    struct jobs *jobs;
    struct channel channel;
    struct bulletin
        *bulletin;       /* NULL unless there are children; it is set before any thread runs */
    struct sizer *sizer; /* NULL while size tuning is off */
    struct classing *classing; /* NULL while there are no classes */
    struct shelters *shelters; /* NULL until the first orders */
    struct batch *batch;
    struct crew *crew;
};

static inline void hub_lock(struct hub *hub)
{
    pthread_mutex_lock(&hub->lock);
}

static inline void hub_unlock(struct hub *hub)
{
    pthread_mutex_unlock(&hub->lock);
}

static inline void queue_add(struct queue *queue, struct list *link)
{
    if (list_is_linked(link))
        return;
    list_append(&queue->items, link);
    pthread_cond_signal(&queue->bell);
}

static inline bool hub_has_scouts(const struct hub *hub)
{
    return hub->indexers + hub->playlist_readers > 0;
}

static inline bool hub_disk_is_faulty(const struct hub *hub)
{
    return hub->disk_fault.text[0];
}

/* Lets other threads have the lock for a moment, in the middle of a long walk. */
void hub_yield(struct hub *hub);
uint64_t hub_hash(const struct hub *hub, const char *text);
/* In bits a second. */
uint64_t hub_cutoff(const struct hub *hub, const struct origin *origin);

/* What the engine may fill. The rest of the cache's size is room to replace a segment in. */
uint64_t hub_capacity(const struct settings *settings);

void hub_wake_pump(struct hub *hub);
void hub_wake_keeper(struct hub *hub);
/* Releases the blob, which may be NULL, on the keeper's thread. */
void hub_discard(struct hub *hub, struct blob *blob);
/* Releases those blobs, letting go of the lock meanwhile. */
void hub_empty_litter(struct hub *hub);
bool hub_has_unsaved_work(const struct hub *hub);
/* Stops storing until the disk works again, and says so once. */
void hub_note_disk_fault(struct hub *hub, const char *reason);
