#include "stream/exchange.h"

#include "base/clock.h"

#include <stdlib.h>

#define TIMING_SECONDS 0.25
#define TIMING_BYTES_MIN (16 * KIB)
#define BACKOFF_FIRST 0.05
#define BACKOFF_MAX 2.0

struct exchange {
    struct hub *hub;
    struct request *request;
    struct origin *origin;
    const struct fetch_handler *handler; /* NULL once it is abandoned */
    void *context;
    struct fetch_order order; /* until it is sent */
    struct fetch *fetch;
    double not_before, sent_at;
    bool is_paused, is_flowing, is_stopping;
    bool has_lost_bytes; /* the handler refused some after libcurl had been told to go on */
    struct extent expected;
    struct list in_errands;

    /* The stretch of the transfer that is being timed. */
    double timed_from;
    uint64_t timed_bytes;
    bool had_company;
};

enum { GATHERING_MAX = 256 * 1024 };

/* libcurl hands a body over 16 KiB at a time. Taken in larger, aligned blocks, it costs fewer
 * locks, writes and wakes. The pump's own, and empty whenever it is not inside libcurl. */
struct gathering {
    struct exchange *exchange;
    size_t length;
    uint8_t bytes[GATHERING_MAX];
};

struct gathering *gathering_create(void)
{
    return calloc(1, sizeof(struct gathering));
}

static void add_errand(struct exchange *exchange)
{
    list_append(&exchange->hub->errands, &exchange->in_errands);
    hub_wake_pump(exchange->hub);
}

struct exchange *exchange_start(struct hub *hub, struct request *request, struct fetch_order *order,
                                double not_before, const struct fetch_handler *handler,
                                void *context)
{
    struct exchange *exchange = malloc(sizeof *exchange);
    if (!exchange) {
        fetch_order_free(order);
        return NULL;
    }
    *exchange = (struct exchange){
        .hub = hub,
        .request = request_hold(request),
        .origin = request->origin,
        .handler = handler,
        .context = context,
        .order = *order,
        .not_before = not_before,
    };
    add_errand(exchange);
    return exchange;
}

static void restart_timing(struct exchange *exchange, double now)
{
    if (exchange->timed_bytes >= TIMING_BYTES_MIN)
        origin_note_transfer(exchange->origin, exchange->timed_bytes, now - exchange->timed_from,
                             !exchange->had_company, now);
    exchange->timed_from = now;
    exchange->timed_bytes = 0;
    exchange->had_company = false;
}

static void set_flowing(struct exchange *exchange, bool is_flowing)
{
    if (exchange->is_flowing == is_flowing)
        return;
    exchange->is_flowing = is_flowing;
    exchange->origin->fetches += is_flowing ? 1 : -1;
    restart_timing(exchange, clock_now());
}

static void count_bytes(struct exchange *exchange, size_t length)
{
    struct origin *origin = exchange->origin;
    double now = clock_now();
    exchange->hub->counters.origin_bytes += length;
    origin->bytes += length;
    meter_add(&exchange->hub->meter, length, now);
    meter_add(&origin->meter, length, now);
    exchange->timed_bytes += length;
    exchange->had_company |= origin->fetches > 1;
    if (now - exchange->timed_from >= TIMING_SECONDS && exchange->timed_bytes >= TIMING_BYTES_MIN)
        restart_timing(exchange, now);
}

static void note_head(struct exchange *exchange, unsigned status, const struct fields *fields)
{
    double now = clock_now();
    if (status >= 500 || status == 429) {
        exchange->hub->counters.origin_errors++;
        struct failure reason;
        failure_set(&reason, "it answers with status %u", status);
        origin_note_failure(exchange->origin, reason.text, false);
        origin_note_refusal(exchange->origin, fields, now);
        return;
    }
    origin_note_answer(exchange->origin);
    origin_note_latency(exchange->origin, now - exchange->sent_at);
}

static enum fetch_verdict on_head(void *context, unsigned status, const struct fields *fields)
{
    struct exchange *exchange = context;
    hub_lock(exchange->hub);
    note_head(exchange, status, fields);
    set_flowing(exchange, true);
    exchange->is_stopping = true; /* if it is abandoned in there, the verdict ends it */
    enum fetch_verdict verdict =
        exchange->handler ? exchange->handler->head(exchange->context, status, fields) : FETCH_STOP;
    exchange->is_stopping = verdict == FETCH_STOP;
    hub_unlock(exchange->hub);
    return verdict;
}

static enum fetch_verdict pass_on(struct exchange *exchange, const uint8_t *data, size_t length)
{
    hub_lock(exchange->hub);
    enum fetch_verdict verdict =
        exchange->handler ? exchange->handler->body(exchange->context, data, length) : FETCH_STOP;
    exchange->is_paused = verdict == FETCH_PAUSE;
    if (exchange->is_paused)
        set_flowing(exchange, false);
    else
        count_bytes(exchange, length);
    hub_unlock(exchange->hub);
    return verdict;
}

void exchanges_flush(struct hub *hub)
{
    struct gathering *gathering = hub->gathering;
    struct exchange *exchange = gathering->exchange;
    if (exchange && pass_on(exchange, gathering->bytes, gathering->length) != FETCH_GO_ON)
        exchange->has_lost_bytes = true;
    gathering->exchange = NULL;
    gathering->length = 0;
}

static void gather(struct exchange *exchange, const uint8_t *data, size_t length)
{
    struct gathering *gathering = exchange->hub->gathering;
    while (length > 0 && !exchange->has_lost_bytes) {
        size_t count = min_u64(length, GATHERING_MAX - exchange->expected.start % GATHERING_MAX);
        memcpy(gathering->bytes + gathering->length, data, count);
        gathering->exchange = exchange;
        gathering->length += count;
        exchange->expected.start += count;
        data += count;
        length -= count;
        if (exchange->expected.start % GATHERING_MAX == 0)
            exchanges_flush(exchange->hub);
    }
}

static enum fetch_verdict on_body(void *context, const uint8_t *data, size_t length)
{
    struct exchange *exchange = context;
    bool is_expected = length <= extent_length(exchange->expected);
    if (!is_expected || exchange->hub->gathering->exchange != exchange)
        exchanges_flush(exchange->hub);
    if (is_expected)
        gather(exchange, data, length);
    if (exchange->has_lost_bytes)
        return FETCH_STOP;
    return is_expected ? FETCH_GO_ON : pass_on(exchange, data, length);
}

static void finish(struct exchange *exchange, enum fetch_ending ending, const char *reason)
{
    set_flowing(exchange, false);
    if (exchange->handler)
        exchange->handler->end(exchange->context, ending, reason);
    list_remove(&exchange->in_errands);
    fetch_order_free(&exchange->order);
    request_release(exchange->request);
    free(exchange);
}

static void on_end(void *context, enum fetch_ending ending, const char *reason)
{
    struct exchange *exchange = context;
    struct hub *hub = exchange->hub;
    exchanges_flush(hub);
    if (exchange->has_lost_bytes && ending == FETCH_COMPLETE)
        ending = FETCH_STOPPED;
    hub_lock(hub);
    if (exchange->handler && ending != FETCH_COMPLETE && ending != FETCH_STOPPED) {
        hub->counters.origin_errors++;
        origin_note_failure(exchange->origin, reason, ending == FETCH_TIMED_OUT);
    }
    finish(exchange, ending, reason);
    hub_unlock(hub);
}

void exchange_hand_over(struct exchange *exchange, const struct fetch_handler *handler,
                        void *context)
{
    exchange->handler = handler;
    exchange->context = context;
}

void exchange_expect(struct exchange *exchange, struct extent bytes)
{
    exchange->expected = bytes;
}

bool exchange_is_paused(const struct exchange *exchange)
{
    return exchange->is_paused;
}

void exchange_resume(struct exchange *exchange)
{
    if (!exchange->is_paused)
        return;
    exchange->is_paused = false;
    add_errand(exchange);
}

void exchange_abandon(struct exchange *exchange)
{
    exchange->handler = NULL;
    if (!exchange->is_stopping)
        add_errand(exchange);
}

static void send_order(struct exchange *exchange)
{
    static const struct fetch_handler handler = {on_head, on_body, on_end};
    struct hub *hub = exchange->hub;
    struct fetch_order order = exchange->order;
    exchange->order = (struct fetch_order){0};
    exchange->sent_at = clock_now();
    hub->counters.origin_requests++;
    hub_unlock(hub);
    struct fetch *fetch = fetch_start(hub->fetcher, &order, &handler, exchange);
    hub_lock(hub);
    exchange->fetch = fetch;
    if (!fetch)
        finish(exchange, FETCH_BROKEN, "out of memory");
}

static void run_errand(struct exchange *exchange)
{
    struct hub *hub = exchange->hub;
    if (!exchange->fetch) {
        if (exchange->handler && !hub->stopping)
            send_order(exchange);
        else
            finish(exchange, FETCH_STOPPED, "cancelled");
        return;
    }
    bool goes_on = exchange->handler;
    set_flowing(exchange, goes_on);
    hub_unlock(hub);
    (goes_on ? fetch_resume : fetch_cancel)(exchange->fetch);
    exchanges_flush(hub);
    hub_lock(hub);
}

static double due_at(const struct exchange *exchange)
{
    if (exchange->fetch || !exchange->handler || exchange->hub->stopping)
        return 0;
    return fmax(exchange->not_before, exchange->origin->quiet_until);
}

double exchanges_run(struct hub *hub)
{
    double next = INFINITY, now = clock_now();
    struct list later;
    list_init(&later);
    for (struct list *link; (link = list_take(&hub->errands));) {
        struct exchange *exchange = CONTAINER_OF(link, struct exchange, in_errands);
        if (due_at(exchange) > now) {
            next = fmin(next, due_at(exchange));
            list_append(&later, &exchange->in_errands);
        } else {
            run_errand(exchange);
        }
    }
    list_append_all(&hub->errands, &later);
    return next;
}

double exchange_backoff(unsigned failures)
{
    return fmin(BACKOFF_MAX, ldexp(BACKOFF_FIRST, (int)min_u64(failures, 10)));
}
