/* The terms on which a title is planned, from the settings and from what its origin has shown. */
#include "stream/examine.h"

#define PART_OVERHEAD 110 /* bytes of boundary and fields in a multipart reply */
/* A seek may need a new connection before its request, and latency varies. */
#define LATENCY_FACTOR 2.0
#define LATENCY_STEP 0.1 /* a plan stands unless its latency is out by this, and by this share: */
#define LATENCY_SHARE 0.3

static double planned_latency(const struct title *title)
{
    double latency = LATENCY_FACTOR * origin_latency(title->origin);
    if (!title->plan)
        return title->course && !title->origin->latency_count ? title->course->latency : latency;
    double before = title->plan->terms.latency;
    bool has_moved = title->origin->latency_count >= LATENCY_SAMPLES / 2 &&
                     fabs(latency - before) > fmax(LATENCY_STEP, LATENCY_SHARE * before);
    return has_moved ? latency : before;
}

/* A title keeps its layout until the origin has shown whether it takes several ranges at once. */
static enum layout planned_layout(const struct title *title)
{
    enum multirange multirange = title->origin->multirange;
    if (title->hub->settings.layout == LAYOUT_GOP || title->course || multirange == MULTIRANGE_NO)
        return LAYOUT_GOP;
    return multirange == MULTIRANGE_UNKNOWN && title->plan ? title->plan->terms.layout
                                                           : LAYOUT_FRAME;
}

struct plan_terms examine_terms(const struct title *title)
{
    const struct settings *settings = &title->hub->settings;
    enum layout layout = planned_layout(title);
    return (struct plan_terms){
        .staging = title->flags & TITLE_WANTED_WHOLE ? STAGING_NONE : settings->staging,
        .layout = layout,
        .cutoff = title_cutoff(title),
        .segmented = title->course,
        .start_delay = settings->start_delay,
        .read_ahead = settings->read_ahead,
        .latency = planned_latency(title),
        .overhead = PLAN_USUAL_OVERHEAD,
        .hole_overhead = layout == LAYOUT_FRAME ? PART_OVERHEAD : 0,
    };
}

bool examine_plan_is_current(const struct title *title)
{
    const struct plan_terms now = examine_terms(title), *then = &title->plan->terms;
    return now.staging == then->staging && now.layout == then->layout &&
           now.cutoff == then->cutoff && now.start_delay == then->start_delay &&
           now.read_ahead == then->read_ahead && now.latency == then->latency;
}
