/* One request for a transcoded rendition, on a thread of its own, where it may wait for the origin
 * and for tasks. It ends once the player's stream has its reply, or the player has left. */
#include "transcode/answer.h"
#include "transcode/hls.h"
#include "transcode/task.h"

#include "base/clock.h"
#include "stream/walk.h"

#include <stdlib.h>

enum { COMMISSIONS_MAX = 512, SEGMENTS_AHEAD = 2, LOOKS_MAX = 3 };

#define GLANCE 0.1
#define RETRY_AFTER "2"
#define ASSUMED_SPEED 4.0 /* times real time, until a rendition's has been measured */

struct commission {
    struct transcoder *transcoder;
    struct request *request;
    struct list streams; /* the player's, until it leaves or has its reply */
    struct reader reader;
    struct address address;
    struct original *original;
    struct text cutlist_bytes;
    const struct cutlist *cutlist;
    bool has_waited; /* for a task */
    struct refusal refusal;
};

static bool is_wanted(void *context)
{
    const struct commission *commission = context;
    return !list_is_empty(&commission->streams) && !commission->transcoder->stopping;
}

/* NULL if the player has left. */
static struct stream *take_stream(struct commission *commission)
{
    struct list *link = list_take(&commission->streams);
    return link ? CONTAINER_OF(link, struct stream, in_lookup) : NULL;
}

/* The task, once it has its goods, for the caller to leave. */
static struct task *await_task(struct commission *commission, const struct product *product)
{
    struct transcoder *transcoder = commission->transcoder;
    struct refusal *refusal = &commission->refusal;
    struct task *task = task_join(transcoder, product);
    if (!task) {
        refusal->status = 503;
        failure_set(&refusal->reason, "the transcoding workers are overloaded (transcode-workers)");
        fields_add(&refusal->fields, "Retry-After", RETRY_AFTER);
        transcoder->counters.refusals += commission->address.profile != NULL;
        return NULL;
    }
    commission->has_waited |= task->state != TASK_ENDED;
    while (task->state != TASK_ENDED && is_wanted(commission))
        clock_wait_until(&transcoder->news, &transcoder->hub->lock, clock_now() + GLANCE);
    if (task->state == TASK_ENDED && task->goods.blob)
        return task;
    refusal->status = task->state == TASK_ENDED ? task->status : 503;
    refusal->reason = task->failure;
    task_leave(task);
    return NULL;
}

static bool obtain_cutlist(struct commission *commission)
{
    struct hub *hub = commission->transcoder->hub;
    struct product product = product_cutlist(commission->original);
    struct text *bytes = &commission->cutlist_bytes;
    if (!commission->original->version)
        return refuse(&commission->refusal, 422,
                      "the origin gives the source no length or no strong validator, so parts of "
                      "it cannot be transcoded safely");
    hub_unlock(hub);
    bool is_in_stock = stock_read(&product, &commission->reader, bytes);
    hub_lock(hub);
    if (is_in_stock && (commission->cutlist = cutlist_check(bytes->data, bytes->length)))
        return true;
    struct task *task = await_task(commission, &product);
    if (!task)
        return false;
    text_clear(bytes);
    text_append(bytes, task->goods.blob->memory, task->goods.length);
    task_leave(task);
    commission->cutlist = cutlist_check(bytes->data, bytes->length);
    return commission->cutlist || refuse(&commission->refusal, 503, "out of memory");
}

static void work_ahead(struct commission *commission, const struct shape *shape, size_t first,
                       size_t count)
{
    const struct cutlist *cutlist = commission->cutlist;
    for (size_t i = first; i < first + count && i < cutlist->facts.count; i++) {
        struct product product =
            product_segment(commission->original, cutlist, commission->address.profile, shape, i);
        task_suggest(commission->transcoder, &product);
    }
}

static bool serve_segment(struct commission *commission, const struct shape *shape)
{
    const struct address *address = &commission->address;
    struct original *original = commission->original;
    if (address->index >= commission->cutlist->facts.count ||
        strcmp(address->name, product_segment_name(original, shape, address->index).text) != 0)
        return refuse(&commission->refusal, 404,
                      "no such segment; if the source has changed, load index.m3u8 again");
    struct product product =
        product_segment(original, commission->cutlist, address->profile, shape, address->index);
    struct title *title = stock_find(&product);
    struct task *task = title ? NULL : await_task(commission, &product);
    if (!title && !task)
        return false;
    if (task && !(title = stock_find(&product)))
        title = stock_put(&product, &task->goods); /* the cache may want it once it is played */
    struct stream *stream = take_stream(commission);
    if (stream && title)
        answer_segment(stream, original, title, task);
    else if (stream)
        answer_goods(stream, original, &task->goods);
    if (task)
        task_leave(task);
    if (stream)
        work_ahead(commission, shape, address->index + 1, SEGMENTS_AHEAD);
    return true;
}

static bool serve_media_playlist(struct commission *commission, const struct shape *shape)
{
    struct hub *hub = commission->transcoder->hub;
    struct text text = {0};
    work_ahead(commission, shape, 0, 1);
    hub_unlock(hub);
    hls_write_media(&commission->address, commission->original, commission->cutlist, shape, &text);
    hub_lock(hub);
    struct stream *stream = take_stream(commission);
    if (stream)
        answer_playlist(stream, commission->original, &text, commission->has_waited);
    text_free(&text);
    return true;
}

static bool serve_profile(struct commission *commission)
{
    struct shape shape;
    if (!obtain_cutlist(commission))
        return false;
    if (!cutlist_shape(commission->cutlist, commission->address.profile, &shape))
        return refuse(&commission->refusal, 422, "the source has no sound");
    return commission->address.name[0] ? serve_segment(commission, &shape)
                                       : serve_media_playlist(commission, &shape);
}

static size_t list_offers(const struct commission *commission, struct offer *offers)
{
    const struct transcoder *transcoder = commission->transcoder;
    size_t count = 0;
    for (size_t i = 0; i < transcoder->profiles.count; i++) {
        struct offer *offer = &offers[count];
        offer->profile = &transcoder->profiles.items[i];
        count += cutlist_shape(commission->cutlist, offer->profile, &offer->shape);
        double speed =
            gauge_read(transcoder->source_speeds, product_tag(commission->original, &offer->shape));
        offer->speed = speed > 0 ? speed : ASSUMED_SPEED;
    }
    return count;
}

static void send_choice(struct commission *commission, const struct text *text)
{
    struct stream *stream = take_stream(commission);
    if (stream)
        answer_choice(stream, commission->original, text);
}

static bool serve_offers(struct commission *commission)
{
    const struct address *address = &commission->address;
    if (!obtain_cutlist(commission) || tasks_are_overloaded(commission->transcoder))
        return false;
    struct adapt_terms terms = {.source_rate = cutlist_rate(commission->cutlist),
                                .jobs = tasks_load(commission->transcoder),
                                .client_rate = address->rate,
                                .limit = address->limit,
                                .saves_data = address->saves_data,
                                .needs_playlist = address->needs_playlist};
    struct offer offers[PROFILES_MAX];
    size_t count = adapt_choose(offers, list_offers(commission, offers), &terms);
    if (count == 0)
        return false;
    struct text text = {0};
    hls_write_master(address, offers, count, &text);
    send_choice(commission, &text);
    text_free(&text);
    return true;
}

/* Fetching a variant that fits costs less than fetching a richer one and transcoding that. */
static bool serve_origins_own(struct commission *commission)
{
    struct hub *hub = commission->transcoder->hub;
    struct text master = {0}, text = {0};
    struct failure failure;
    hub_unlock(hub);
    bool is_read = original_read_all(commission->original, &commission->reader, &master);
    bool is_done = is_read && hls_narrow_master(&commission->address, commission->request->target,
                                                &master, &text, &failure);
    hub_lock(hub);
    if (is_done)
        send_choice(commission, &text);
    text_free(&master);
    text_free(&text);
    return is_done ||
           refuse(&commission->refusal, is_read ? 422 : 502, "the source is a playlist, but %s",
                  is_read ? failure.text : "it could not be read");
}

static bool serve_original(struct commission *commission)
{
    if (original_forbids_transforms(commission->original))
        return refuse(&commission->refusal, 403, "no-transform forbids renditions of this source");
    if (commission->original->is_playlist && !commission->address.name[0])
        return serve_origins_own(commission);
    return commission->address.profile ? serve_profile(commission) : serve_offers(commission);
}

static bool find_original(struct commission *commission)
{
    struct transcoder *transcoder = commission->transcoder;
    struct request *request = commission->request;
    struct refusal *refusal = &commission->refusal;
    struct address *address = &commission->address;
    if (!fetch_method_reads(request->method)) {
        fields_add(&refusal->fields, "Allow", "GET, HEAD");
        return refuse(refusal, 405, "a rendition takes only GET and HEAD");
    }
    refusal->status = address_read(address, request, &transcoder->profiles, &refusal->reason);
    if (refusal->status)
        return false;
    if (address->rate == 0)
        address->rate =
            gauge_read(transcoder->client_rates, hub_hash(transcoder->hub, request->client));
    hub_unlock(transcoder->hub);
    commission->original =
        original_ask(&commission->reader, request, address->source.data, refusal);
    hub_lock(transcoder->hub);
    return commission->original;
}

/* Whatever keeps auto from offering a rendition, the source may still play. */
static void serve(struct commission *commission)
{
    if (find_original(commission) && serve_original(commission))
        return;
    struct stream *stream = take_stream(commission);
    if (stream && commission->original && !commission->address.profile) {
        commission->transcoder->counters.fallbacks++;
        answer_with_source(stream, commission->original);
    } else if (stream) {
        answer_refusal(stream, commission->original, &commission->refusal);
    }
}

static void destroy(struct commission *commission)
{
    commission->transcoder->commissions--;
    pthread_cond_broadcast(&commission->transcoder->news);
    original_release(commission->original);
    request_release(commission->request);
    text_free(&commission->address.source);
    text_free(&commission->cutlist_bytes);
    fields_free(&commission->refusal.fields);
    free(commission);
}

static void *run(void *context)
{
    struct commission *commission = context;
    struct hub *hub = commission->transcoder->hub;
    hub_lock(hub);
    serve(commission);
    destroy(commission);
    hub_unlock(hub);
    return NULL;
}

static bool start(struct transcoder *transcoder, struct stream *stream)
{
    struct commission *commission = calloc(1, sizeof *commission);
    if (!commission)
        return false;
    commission->transcoder = transcoder;
    commission->request = request_hold(stream->request);
    commission->reader =
        (struct reader){.hub = transcoder->hub, .is_wanted = is_wanted, .context = commission};
    transcoder->commissions++;
    pthread_t thread;
    if (pthread_create(&thread, NULL, run, commission) != 0) {
        destroy(commission);
        return false;
    }
    pthread_detach(thread);
    list_init(&commission->streams);
    list_append(&commission->streams, &stream->in_lookup);
    return true;
}

/* It is called again if a segment in stock turns out to be damaged. */
static void look(struct stream *stream, const void *context)
{
    struct transcoder *transcoder = (struct transcoder *)context;
    if (stream->lookups < LOOKS_MAX && transcoder->commissions < COMMISSIONS_MAX &&
        start(transcoder, stream))
        return;
    struct refusal refusal = {.status = 503, .reason = {"too many renditions are being asked for"}};
    fields_add(&refusal.fields, "Retry-After", RETRY_AFTER);
    transcoder->counters.refusals++;
    answer_refusal(stream, NULL, &refusal);
    fields_free(&refusal.fields);
}

struct stream *transcoder_open(struct transcoder *transcoder, struct request *request,
                               stream_waker *wake, void *context)
{
    /* It is never routed. Its key is for logs, so it leaves out a query that may be signed. */
    text_append(&request->key, request->target, strcspn(request->target, "?"));
    if (request->key.failed)
        return NULL;
    return stream_open_with(transcoder->hub, request, wake, context,
                            (struct stream_manner){.look = look, .context = transcoder});
}
