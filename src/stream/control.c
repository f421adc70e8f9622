/* What an admin does to the running cache. */
#include "stream/control.h"

#include "base/clock.h"
#include "stream/classing.h"
#include "stream/job.h"
#include "stream/library.h"
#include "stream/planner.h"
#include "stream/sizing.h"

static void update_origins(struct hub *hub, const struct settings *settings)
{
    for (size_t i = 0; i < hub->origin_count; i++) {
        for (size_t j = 0; j < settings->origin_count; j++) {
            if (strcmp(hub->origins[i].settings.name, settings->origins[j].name) == 0)
                origin_update(&hub->origins[i], &settings->origins[j]);
        }
    }
}

bool control_apply(struct hub *hub, const struct settings *settings, struct failure *failure)
{
    hub_lock(hub);
    struct cache_config config = library_engine_config(hub, settings);
    if (settings->target_hit_ratio == 0) /* the planner lowers it the rest of the way */
        config.capacity = max_u64(config.capacity, min_u64(cache_capacity(hub->cache),
                                                           cache_usage(hub->cache).footprint));
    bool applied = cache_reconfigure(hub->cache, &config, clock_wall(), failure);
    if (applied) {
        hub->settings = *settings;
        hub->link.rate = settings->link;
        update_origins(hub, settings);
        hub_wake_pump(hub);
        hub_wake_keeper(hub);
        sizing_apply(hub);
        planner_review_all(hub);
        classing_apply(hub);
    }
    hub_unlock(hub);
    return applied;
}

uint64_t control_start_job(struct hub *hub, const char *path, unsigned manner,
                           struct failure *failure)
{
    hub_lock(hub);
    uint64_t id = jobs_stage(hub, path, manner, failure);
    hub_unlock(hub);
    return id;
}

uint64_t control_stage(struct hub *hub, const char *path, struct failure *failure)
{
    return control_start_job(hub, path, 0, failure);
}

bool control_key_of(struct hub *hub, const char *path, struct text *key)
{
    hub_lock(hub);
    bool has_key = request_key_of(hub, path, key) && request_origin_of(hub, key->data);
    hub_unlock(hub);
    return has_key;
}
