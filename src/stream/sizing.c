#include "stream/sizing.h"

#include "base/clock.h"
#include "base/log.h"
#include "base/units.h"
#include "stream/library.h"

void sizing_apply(struct hub *hub)
{
    const struct settings *settings = &hub->settings;
    struct sizer_terms terms = {settings->target_hit_ratio, settings->min_cache_size,
                                hub_capacity(settings), settings->size_estimator,
                                settings->size_trim};
    if (terms.target == 0) {
        sizer_destroy(hub->sizer);
        hub->sizer = NULL;
        cache_set_limit(hub->cache, 0, clock_wall());
    } else if (hub->sizer || (hub->sizer = sizer_create(terms))) {
        sizer_set_terms(hub->sizer, terms, hub->cache, clock_wall());
    } else {
        log_error("size tuning is off: out of memory");
    }
}

void sizing_note_play(const struct title *title)
{
    struct hub *hub = title->hub;
    const struct sizer_reading *reading = &hub->sizer->reading;
    bool was_out_of_reach = reading->state == SIZER_OUT_OF_REACH;
    sizer_note(hub->sizer, hub->cache, library_name_of(title),
               title->entry && cache_holds_plan(title->entry), clock_wall());
    if (reading->state == SIZER_OUT_OF_REACH && !was_out_of_reach)
        log_warning("the target hit ratio of %.0f%% is out of reach: %.0f%% of plays hit, with %s "
                    "in use of %s",
                    100 * hub->sizer->terms.target, 100 * reading->hit_ratio,
                    units_size(cache_usage(hub->cache).footprint).text,
                    units_size(hub->settings.cache_size).text);
}

void control_sizing(struct hub *hub, struct sizing_report *report)
{
    hub_lock(hub);
    const struct sizer *sizer = hub->sizer;
    *report = (struct sizing_report){.capacity = cache_capacity(hub->cache),
                                     .footprint = cache_usage(hub->cache).footprint};
    if (sizer) {
        report->terms = sizer->terms;
        report->reading = sizer->reading;
    }
    hub_unlock(hub);
}
