/* Starting and stopping the hub. */
#include "stream/control.h"

#include "base/clock.h"
#include "http/target.h"
#include "stream/atlas.h"
#include "stream/buffer.h"
#include "stream/bulletin.h"
#include "stream/classing.h"
#include "stream/exchange.h"
#include "stream/job.h"
#include "stream/library.h"
#include "stream/planner.h"
#include "stream/restore.h"
#include "stream/rewrite.h"
#include "stream/sizing.h"
#include "stream/threads.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>

enum { OPEN_SEGMENTS_MIN = 16, OPEN_SEGMENTS_MAX = 131072 };

/* In the order in which they end. */
static const struct {
    const char *name;
    void *(*run)(void *hub);
} roles[] = {
    {"weir-scouts", scouts_run}, {"weir-pump", pump_run},         {"weir-planner", planner_run},
    {"weir-loader", loader_run}, {"weir-loader", loader_run},     {"weir-loader", loader_run},
    {"weir-loader", loader_run}, {"weir-scrubber", scrubber_run}, {"weir-keeper", keeper_run},
};

struct crew {
    pthread_t threads[COUNT_OF(roles)];
    size_t count;
};

static uint64_t open_segments_max(void)
{
    struct rlimit limit = {0};
    getrlimit(RLIMIT_NOFILE, &limit);
    return max_u64(OPEN_SEGMENTS_MIN, min_u64(OPEN_SEGMENTS_MAX, limit.rlim_cur / 4));
}

static void initialise(struct hub *hub)
{
    struct list *lists[] = {&hub->all_titles,    &hub->all_inquiries, &hub->fills,
                            &hub->hollow_titles, &hub->idle_plays,    &hub->resting_streams,
                            &hub->segments,      &hub->buffers,       &hub->open_windows,
                            &hub->errands,       &hub->schedule,      &hub->dirty_windows,
                            &hub->readers,       &hub->all_courses,   &hub->live_courses,
                            &hub->programmes,    &hub->escorts,       &hub->rescored_titles};
    struct queue *queues[] = {&hub->changed_titles, &hub->to_load, &hub->to_scout, &hub->to_plan};
    for (size_t i = 0; i < COUNT_OF(lists); i++)
        list_init(lists[i]);
    for (size_t i = 0; i < COUNT_OF(queues); i++) {
        list_init(&queues[i]->items);
        pthread_cond_init(&queues[i]->bell, NULL);
    }
    pthread_mutex_init(&hub->lock, NULL);
    pthread_mutex_init(&hub->catalog_lock, NULL);
    pthread_cond_init(&hub->settled, NULL);
    pthread_cond_init(&hub->stopped, NULL);
    arc4random_buf(&hub->secret, sizeof hub->secret);
    snprintf(hub->name, sizeof hub->name, "weir-%08x", arc4random());
    hub->started = clock_now();
    hub->link.rate = hub->settings.link;
    hub->open_max = open_segments_max();
    hub->disk = (struct disk){.path = strdup(hub->settings.cache_dir), .lock = -1};
}

static bool open_origins(struct hub *hub, struct failure *failure)
{
    for (size_t i = 0; i < hub->settings.origin_count; i++) {
        struct text route = {0}, unused = {0};
        target_key(hub->settings.origins[i].prefix, "", &route, &unused);
        text_free(&unused);
        hub->routes[i] = text_take(&route);
        hub->origin_count++;
        if (!origin_open(&hub->origins[i], &hub->settings.origins[i], failure))
            return false;
        if (!hub->routes[i])
            return fail(failure, "out of memory");
    }
    return true;
}

static bool open_cache(struct hub *hub, struct failure *failure)
{
    struct failure fault;
    if (disk_claim(&hub->disk, &fault) ==
        DISK_READY) /* makes the folder, to learn its block size */
        disk_release(&hub->disk);
    hub->block = disk_block_size(&hub->disk);
    struct cache_config config = library_engine_config(hub, &hub->settings);
    hub->cache = cache_create(&config, failure);
    if (!hub->cache)
        return false;
    enum restore_outcome outcome = restore_open(hub, &fault);
    if (outcome == RESTORE_FAULTY)
        hub_note_disk_fault(hub, fault.text);
    return outcome != RESTORE_REFUSED || fail(failure, "%s", fault.text);
}

static bool start_threads(struct hub *hub, struct failure *failure)
{
    struct crew *crew = hub->crew;
    for (; crew->count < COUNT_OF(roles); crew->count++) {
        pthread_t *thread = &crew->threads[crew->count];
        int error = pthread_create(thread, NULL, roles[crew->count].run, hub);
        if (error)
            return fail(failure, "cannot start a thread: %s", strerrordesc_np(error));
        pthread_setname_np(*thread, roles[crew->count].name);
    }
    return true;
}

static bool allocate_parts(struct hub *hub, struct failure *failure)
{
    hub->crew = calloc(1, sizeof *hub->crew);
    hub->batch = calloc(1, sizeof *hub->batch);
    hub->jobs = jobs_create();
    hub->gathering = gathering_create();
    if (!hub->crew || !hub->batch || !hub->jobs || !hub->gathering || !hub->disk.path)
        return fail(failure, "out of memory");
    if (hub->settings.report_token_file[0] && !(hub->bulletin = bulletin_create()))
        return fail(failure, "out of memory");
    hub->batch->hub = hub;
    hub->fetcher = fetcher_create(failure);
    return hub->fetcher;
}

struct hub *hub_start(const struct settings *settings, struct failure *failure)
{
    struct hub *hub = calloc(1, sizeof *hub);
    if (!hub) {
        failure_set(failure, "out of memory");
        return NULL;
    }
    hub->settings = *settings;
    initialise(hub);
    if (!allocate_parts(hub, failure) || !open_origins(hub, failure) || !open_cache(hub, failure) ||
        !start_threads(hub, failure)) {
        hub_stop(hub);
        return NULL;
    }
    hub_lock(hub);
    sizing_apply(hub);
    classing_apply(hub);
    planner_review_all(hub); /* the settings may have changed since the last run */
    hub_unlock(hub);
    return hub;
}

static void stop_threads(struct hub *hub)
{
    hub_lock(hub);
    hub->stopping = true;
    pthread_cond_broadcast(&hub->to_load.bell);
    pthread_cond_broadcast(&hub->to_scout.bell);
    pthread_cond_broadcast(&hub->to_plan.bell);
    pthread_cond_broadcast(&hub->stopped);
    hub_wake_pump(hub);
    hub_unlock(hub);
    for (size_t i = 0; hub->crew && i < hub->crew->count; i++) {
        if (roles[i].run == keeper_run) {
            hub_lock(hub);
            hub->keeper_may_end = true;
            pthread_cond_signal(&hub->changed_titles.bell);
            hub_unlock(hub);
        }
        pthread_join(hub->crew->threads[i], NULL);
    }
}

/* With the keeper gone, retiring and dropping free memory and leave the folder as it is. */
static void free_titles(struct hub *hub)
{
    library_retire_all(hub);
    buffers_review_all(hub);
    list_each_safe (struct window, window, &hub->segments, in_segments) {
        window_hold(window);
        window_drop_segment(window);
        window_release(window);
    }
    list_each_safe (struct title, title, &hub->changed_titles.items, in_changed)
        title_release(title);
    atlas_clear(hub);
    for (size_t i = 0; i < KINSHIP_SLOTS; i++)
        free(hub->kinships[i].master);
    hub_empty_litter(hub);
}

void hub_stop(struct hub *hub)
{
    stop_threads(hub);
    restore_close(hub);
    hub_lock(hub);
    free_titles(hub);
    hub_unlock(hub);
    fetcher_destroy(hub->fetcher);
    jobs_destroy(hub->jobs);
    free(hub->shelters);
    free(hub->classing);
    free(hub->bulletin);
    sizer_destroy(hub->sizer);
    cache_destroy(hub->cache);
    for (size_t i = 0; i < hub->origin_count; i++) {
        origin_close(&hub->origins[i]);
        free(hub->routes[i]);
    }
    struct table *tables[] = {&hub->titles,  &hub->windows, &hub->plays,  &hub->inquiries,
                              &hub->courses, &hub->parts,   &hub->derived};
    for (size_t i = 0; i < COUNT_OF(tables); i++)
        table_free(tables[i]);
    text_free(&hub->obituaries);
    free(hub->disk.path);
    free(hub->gathering);
    free(hub->batch);
    free(hub->crew);
    free(hub);
}
