/* The one thread that talks to origins. */
#include "stream/threads.h"

#include "base/clock.h"
#include "stream/escort.h"
#include "stream/fill.h"
#include "stream/inquiry.h"
#include "stream/job.h"
#include "stream/rest.h"
#include "stream/schedule.h"

#define IDLE_TICK 0.25

static void do_round(struct hub *hub, double now)
{
    hub->pump_due = now + IDLE_TICK; /* first, so that a wake during the round is not lost */
    rests_expire(hub, now - PLAY_GAP);
    plays_expire(hub, now - PLAY_GAP);
    double next = jobs_advance(hub, now);
    next = fmin(next, escorts_advance(hub, now));
    next = fmin(next, schedule_run(hub, now));
    fills_review(hub, now);
    inquiries_review(hub);
    next = fmin(next, exchanges_run(hub));
    hub->pump_due = fmin(hub->pump_due, next);
}

static void wind_down(struct hub *hub)
{
    struct fetcher *fetcher = hub->fetcher;
    jobs_cancel(hub);
    escorts_dismiss(hub);
    rests_expire(hub, INFINITY);
    hub->fetcher = NULL;
    hub_unlock(hub);
    fetcher_destroy(fetcher);
    hub_lock(hub);
    exchanges_run(hub);
    plays_expire(hub, INFINITY);
}

void *pump_run(void *context)
{
    struct hub *hub = context;
    hub_lock(hub);
    while (!hub->stopping || hub_has_scouts(hub)) {
        if (clock_now() >= hub->pump_due)
            do_round(hub, clock_now());
        double timeout = hub->pump_due - clock_now();
        hub_unlock(hub);
        fetcher_run(hub->fetcher, timeout);
        exchanges_flush(hub);
        hub_lock(hub);
    }
    wind_down(hub);
    hub_unlock(hub);
    return NULL;
}
