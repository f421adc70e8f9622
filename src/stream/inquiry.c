#include "stream/inquiry.h"

#include "base/clock.h"
#include "stream/atlas.h"
#include "stream/examine.h"
#include "stream/recall.h"
#include "stream/version.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#define FIRST_PIECE (64 * KIB)
#define VAST_SIZE (UINT64_C(1) << 61) /* to read a Range by, before the real size is known */

struct inquiry *inquiry_find(const struct hub *hub, const struct request *request)
{
    for (struct table_link *link = table_find(&hub->inquiries, request->hash); link;
         link = table_find_next(link)) {
        struct inquiry *inquiry = CONTAINER_OF(link, struct inquiry, by_key);
        if (!inquiry->is_spoiled && strcmp(inquiry->request->key.data, request->key.data) == 0)
            return inquiry;
    }
    return NULL;
}

struct stream *inquiry_leader(const struct inquiry *inquiry)
{
    struct stream *first = list_first(&inquiry->streams, struct stream, in_lookup);
    return first && first->request == inquiry->request ? first : NULL;
}

static bool has_conditions(const struct fields *request)
{
    static const char *const names[] = {"If-Range", "If-Match", "If-None-Match",
                                        "If-Modified-Since", "If-Unmodified-Since"};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        if (fields_get(request, names[i]))
            return true;
    }
    return false;
}

/* An open range costs one round trip in all. But what is asked for crosses the wire whether it is
 * read or not, so on a capped link, and for a job that wants only parts, a piece comes first. */
static uint64_t first_piece(const struct inquiry *inquiry)
{
    const struct hub *hub = inquiry->hub;
    const struct origin *origin = inquiry->request->origin;
    double latency = origin_latency(origin);
    uint64_t piece = min_u64(link_piece(&hub->link, latency), link_piece(&origin->link, latency));
    const char *key = inquiry->request->key.data;
    if (recall_is_awkward(hub, key) || examine_names_playlist(key, NULL) ||
        atlas_is_live_part(hub, key))
        return UINT64_MAX;
    return inquiry->first_piece ? inquiry->first_piece : max_u64(piece, FIRST_PIECE);
}

/* Asks for the first of the player's ranges, or the start of it. */
static bool tailor_range(struct inquiry *inquiry, struct fields *fields)
{
    const struct request *request = inquiry->request;
    struct ranges ranges;
    enum range_verdict verdict = range_resolve(
        request_is_head(request) ? NULL : fields_get_single(&request->fields, "Range"), VAST_SIZE,
        &ranges);
    struct extent range =
        verdict == RANGE_PARTIAL ? ranges.items[0] : (struct extent){0, VAST_SIZE};
    bool is_suffix = range.end == VAST_SIZE && range.start > VAST_SIZE / 2;
    bool is_cut =
        !is_suffix && !request_is_head(request) && extent_length(range) > first_piece(inquiry);
    if (is_cut)
        range.end = range.start + first_piece(inquiry);
    inquiry->is_faithful =
        !is_cut && !has_conditions(&request->fields) &&
        (verdict == RANGE_WHOLE || (verdict == RANGE_PARTIAL && ranges.count == 1));
    if (verdict != RANGE_PARTIAL && !is_cut)
        return true;

    char value[64];
    if (is_suffix)
        snprintf(value, sizeof value, "bytes=-%" PRIu64, extent_length(range));
    else if (range.end == VAST_SIZE)
        snprintf(value, sizeof value, "bytes=%" PRIu64 "-", range.start);
    else
        snprintf(value, sizeof value, "bytes=%" PRIu64 "-%" PRIu64, range.start, range.end - 1);
    inquiry->range = is_suffix ? (struct extent){0} : range;
    return fields_add(fields, "Range", value);
}

static bool make_order(struct inquiry *inquiry, struct fetch_order *order)
{
    bool is_tailored = inquiry->manner == INQUIRY_TAILORED;
    inquiry->is_faithful = !is_tailored;
    inquiry->is_conditional = is_tailored && inquiry->stored;
    inquiry->range = (struct extent){0};
    return request_order(inquiry->hub, inquiry->request, !is_tailored, order) &&
           (inquiry->manner == INQUIRY_RELAY ||
            fields_set(&order->fields, "Accept-Encoding", "identity")) &&
           (!is_tailored || tailor_range(inquiry, &order->fields)) &&
           (!inquiry->is_conditional || version_add_conditions(inquiry->stored, &order->fields));
}

static bool send_inquiry(struct inquiry *inquiry, double delay)
{
    struct fetch_order order;
    if (!make_order(inquiry, &order)) {
        fetch_order_free(&order);
        return false;
    }
    inquiry->asked = clock_wall() + delay;
    inquiry->era = inquiry->hub->channel.era;
    inquiry->exchange = exchange_start(inquiry->hub, inquiry->request, &order, clock_now() + delay,
                                       &inquiry_handler, inquiry);
    return inquiry->exchange;
}

static void destroy(struct inquiry *inquiry)
{
    list_remove(&inquiry->in_hub);
    title_release(inquiry->stored);
    request_release(inquiry->request);
    free(inquiry);
}

bool inquiry_start(struct hub *hub, const struct inquiry_client *client, struct request *request,
                   struct stream *leader, struct title *stored, enum inquiry_manner manner)
{
    struct inquiry *inquiry = malloc(sizeof *inquiry);
    if (!inquiry)
        return false;
    *inquiry = (struct inquiry){
        .hub = hub,
        .client = client,
        .request = request_hold(request),
        .stored = stored ? title_hold(stored) : NULL,
        .manner = manner,
        .first_piece = leader ? leader->first_piece : FIRST_PIECE,
    };
    list_init(&inquiry->streams);
    if (!send_inquiry(inquiry, 0)) {
        destroy(inquiry);
        return false;
    }
    if (leader)
        list_append(&inquiry->streams, &leader->in_lookup);
    list_append(&hub->all_inquiries, &inquiry->in_hub);
    hub->counters.revalidations += stored != NULL;
    inquiry->is_shared = manner != INQUIRY_RELAY && (stored || !request_is_head(request)) &&
                         table_insert(&hub->inquiries, &inquiry->by_key, request->hash);
    return true;
}

void inquiry_repeat(struct inquiry *inquiry, double delay)
{
    if (!send_inquiry(inquiry, delay))
        inquiry_conclude(inquiry, (struct inquiry_outcome){.failure = "out of memory"});
}

void inquiry_conclude(struct inquiry *inquiry, struct inquiry_outcome outcome)
{
    if (inquiry->is_shared)
        table_remove(&inquiry->hub->inquiries, &inquiry->by_key);
    for (struct stream *stream;
         (stream = list_first(&inquiry->streams, struct stream, in_lookup));) {
        list_remove(&stream->in_lookup);
        inquiry->client->resume(stream, &outcome);
    }
    destroy(inquiry);
}

void inquiries_review(struct hub *hub)
{
    enum { UNAWAITED_MAX = 256 }; /* each MiB of a request's body counts as one more */
    uint64_t count = 0;
    list_each_safe (struct inquiry, inquiry, &hub->all_inquiries, in_hub) {
        if (!list_is_empty(&inquiry->streams))
            continue;
        count += 1 + inquiry->request->body.length / MIB;
        if (count > UNAWAITED_MAX) {
            exchange_abandon(inquiry->exchange);
            inquiry_conclude(inquiry, (struct inquiry_outcome){0});
        }
    }
}
