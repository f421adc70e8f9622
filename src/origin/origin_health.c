/* What an origin's replies show of it: its latency, its speed, and whether it is failing. */
#include "origin/origin.h"

#include "base/clock.h"
#include "base/log.h"
#include "base/units.h"
#include "http/date.h"

#include <stdlib.h>

#define QUIET_MAX 10.0          /* one reply must not silence an origin for everyone for longer */
#define WIDEN_PAUSE 30.0        /* at most, between tries at more connections */
#define SHARED_BELOW 0.65       /* of a lone fetch's rate: fetches are sharing one bottleneck */
#define GROWTH_MAX 4.0          /* a burst looks fast, so believe in speed a step at a time */
#define COMPLAINT_INTERVAL 60.0 /* a poor link fails and recovers by turns */
#define WARY_SECONDS 10.0
#define SHORTEST_TIMING 2e-3

static int compare_times(const void *a, const void *b)
{
    double first = *(const double *)a, second = *(const double *)b;
    return (first > second) - (first < second);
}

double origin_latency(const struct origin *origin)
{
    size_t count = min_u64(origin->latency_count, LATENCY_SAMPLES);
    double sorted[LATENCY_SAMPLES];
    memcpy(sorted, origin->latencies, sizeof sorted);
    qsort(sorted, count, sizeof *sorted, compare_times);
    return sorted[count / 4];
}

void origin_note_latency(struct origin *origin, double seconds)
{
    origin->latencies[origin->latency_count++ % LATENCY_SAMPLES] = seconds;
}

/* One slow stretch may be a hiccup, so the pause grows with how long company has been a drag. */
static void note_crowding(struct origin *origin, double now)
{
    if (origin->crowded_since == 0)
        origin->crowded_since = now;
    double pause = fmin(WIDEN_PAUSE, 1 + 4 * (now - origin->crowded_since));
    origin->widen_after = fmax(origin->widen_after, now + pause);
}

void origin_note_transfer(struct origin *origin, uint64_t bytes, double seconds, bool alone,
                          double now)
{
    double rate = (double)bytes / fmax(seconds, SHORTEST_TIMING);
    double believable = GROWTH_MAX * fmax(origin->throughput, (double)bytes * 4);
    origin->throughput = fmin(rate, believable);
    if (alone)
        origin->lone_rate = rate;
    else if (rate < SHARED_BELOW * origin->lone_rate)
        note_crowding(origin, now);
    else
        origin->crowded_since = 0;
}

void origin_note_answer(struct origin *origin)
{
    if (origin->failure_is_logged)
        log_info("origin '%s' answers again", origin->settings.name);
    origin->failing = origin->failure_is_logged = origin->unresponsive = false;
}

void origin_note_failure(struct origin *origin, const char *reason, bool timed_out)
{
    double now = clock_now();
    if (!origin->failure_is_logged && now >= origin->next_complaint) {
        log_warning("origin '%s' is failing: %s", origin->settings.name, reason);
        origin->failure_is_logged = true;
        origin->next_complaint = now + COMPLAINT_INTERVAL;
    }
    origin->failing = true;
    origin->unresponsive = timed_out;
}

double origin_note_refusal(struct origin *origin, const struct fields *reply, double now)
{
    const char *value = fields_get(reply, "Retry-After");
    uint64_t seconds;
    double date, wait = 0;
    if (value && units_parse_count(value, &seconds, NULL))
        wait = (double)seconds;
    else if (date_parse(value, &date))
        wait = fmax(0, date - clock_wall());
    origin->wary_until = now + WARY_SECONDS;
    origin->quiet_until = fmax(origin->quiet_until, now + fmin(wait, QUIET_MAX));
    return wait;
}
