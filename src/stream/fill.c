#include "stream/fill.h"

#include "base/clock.h"
#include "stream/buffer.h"

#include <inttypes.h>
#include <stdlib.h>

#define FIRST_GRANT (256 * KIB)
#define WORTH_SKIPPING (64 * KIB) /* of unwanted bytes, to save a request */
#define FAR_BYTES (256 * KIB)
#define FAR_SECONDS 0.6
#define SEEK_SPARE 0.05 /* seconds of the cutoff that a seek can lose */
#define LINGER 2.0      /* for which a paused fill waits for its player to reconnect */
#define AMPLE_LINK 8    /* times the cutoff: letting a fill finish then delays nobody */

static struct fill *create(struct title *title, struct request *request, struct stream *owner)
{
    struct fill *fill = calloc(1, sizeof *fill);
    if (!fill)
        return NULL;
    fill->title = title_hold(title);
    fill->request = request_hold(request);
    fill->owner = owner;
    fill->idle_since = clock_now();
    list_append(&title->fills, &fill->in_title);
    list_append(&title->hub->fills, &fill->in_hub);
    return fill;
}

static void book(const struct title *title, uint64_t bytes)
{
    double now = clock_now();
    link_book(&title->hub->link, bytes, now);
    link_book(&title->origin->link, bytes, now);
}

void fill_set_claim(struct fill *fill, struct extent claim)
{
    struct title *title = fill->title;
    link_refund(&title->hub->link, fill->claim.bytes);
    link_refund(&title->origin->link, fill->claim.bytes);
    extents_clear(&fill->claim);
    if (extent_length(claim) && extents_add(&fill->claim, claim))
        book(title, extent_length(claim));
    fill->granted = max_u64(claim.start, claim.end);
}

void fill_destroy(struct fill *fill)
{
    struct title *title = fill->title;
    if (fill->claim.count || !title_is_joinable(title))
        walk_enlist_all(title);
    else if (fill->owner)
        walk_enlist(fill->owner);
    fill_set_claim(fill, (struct extent){0});
    list_remove(&fill->in_title);
    list_remove(&fill->in_hub);
    if (fill->parts)
        byteranges_parser_destroy(fill->parts);
    extents_free(&fill->claim);
    request_release(fill->request);
    free(fill);
    if (list_is_empty(&title->streams))
        buffers_review(title);
    title_release(title);
}

static bool add_ranges(const struct fill *fill, struct fields *fields)
{
    struct text ranges = {0};
    for (size_t i = 0; i < fill->claim.count; i++) {
        struct extent range = fill->claim.items[i];
        text_printf(&ranges, "%s%" PRIu64 "-%" PRIu64, i ? "," : "bytes=", range.start,
                    range.end - 1);
    }
    bool added = !ranges.failed && fields_add(fields, "Range", ranges.data);
    text_free(&ranges);
    return added && version_add_if_range(fill->title, fields);
}

static bool send_request(struct fill *fill)
{
    struct hub *hub = fill->title->hub;
    struct fetch_order order;
    if (!request_order(hub, fill->request, false, &order) ||
        (!fill->asked_whole && !add_ranges(fill, &order.fields))) {
        fetch_order_free(&order);
        return false;
    }
    order.method = "GET";
    /* A reload has been seen to by the lookup; it need not reach the origin with every hole. */
    fields_remove(&order.fields, "Cache-Control");
    fields_remove(&order.fields, "Pragma");
    fill->exchange = exchange_start(hub, fill->request, &order, 0, &fill_handler, fill);
    return fill->exchange;
}

bool fill_start(struct stream *stream, const struct extents *bytes)
{
    struct title *title = stream->title;
    struct fill *fill = create(title, stream->request, stream);
    if (!fill)
        return false;
    fill->asked_several = bytes->count > 1;
    fill->asked_whole = title->flags & TITLE_MISTAKES_RANGES;
    bool claimed = extents_unite(&fill->claim, bytes);
    book(title, fill->claim.bytes);
    if (claimed && send_request(fill))
        return true;
    fill_destroy(fill);
    return false;
}

static bool has_capped_link(const struct title *title)
{
    return title->hub->link.rate || title->origin->link.rate;
}

bool fill_adopt(struct title *title, struct exchange *exchange, struct request *request,
                struct extent coming, struct stream *owner)
{
    struct fill *fill = create(title, request, owner);
    if (!fill)
        return false;
    fill->exchange = exchange;
    fill->has_head = true;
    fill->coming = coming;
    /* Sometimes even the first bytes wait their turn, if there is a stream to claim them. */
    bool must_wait =
        owner && (has_capped_link(title) || owner->escort || buffers_swamp_keeper(title));
    uint64_t grant = must_wait ? 0 : FIRST_GRANT;
    if (title_has_byte(title, coming.start))
        grant = 0;
    fill_set_claim(fill, (struct extent){coming.start, min_u64(coming.end, coming.start + grant)});
    exchange_hand_over(exchange, &fill_handler, fill);
    return true;
}

struct fill *fill_leading_to(const struct title *title, uint64_t offset)
{
    struct fill *best = NULL;
    list_each (struct fill, fill, &title->fills, in_title) {
        if (fill->has_head && !fill->parts && extent_contains(fill->coming, offset) &&
            fill->granted <= offset && (!best || fill->granted > best->granted))
            best = fill;
    }
    return best && title_takes_ranges(title) && offset - best->granted > WORTH_SKIPPING ? NULL
                                                                                        : best;
}

struct extent fill_extend(struct fill *fill, struct stream *stream, uint64_t length)
{
    struct extent more = {fill->granted, min_u64(fill->coming.end, fill->granted + length)};
    fill->owner = stream;
    fill->granted = more.end;
    extents_add(&fill->claim, more); /* failing that, it runs unclaimed */
    book(fill->title, extent_length(more));
    exchange_resume(fill->exchange);
    return more;
}

static struct extent first_unclaimed_gap(const struct title *title, struct extent within)
{
    for (;;) {
        struct extent gap = extents_first_gap(&title->present, within);
        within.start = gap.start;
        list_each (struct fill, fill, &title->fills, in_title) {
            struct extent claimed = extents_first_run(&fill->claim, gap);
            if (extent_length(claimed) && claimed.start == gap.start)
                within.start = max_u64(within.start, claimed.end);
            else if (extent_length(claimed))
                gap.end = claimed.start;
        }
        if (within.start == gap.start)
            return gap;
    }
}

struct extent fills_next_gap(const struct stream *stream, struct extent within)
{
    if (!stream->wanted)
        return first_unclaimed_gap(stream->title, within);
    for (;;) {
        struct extent wanted = extents_first_run(stream->wanted, within);
        struct extent gap = first_unclaimed_gap(stream->title, wanted);
        if (extent_length(gap) || !extent_length(wanted))
            return gap;
        within.start = wanted.end;
    }
}

void fills_overtake(const struct stream *stream)
{
    const struct title *title = stream->title;
    uint64_t position = stream->range.start;
    uint64_t far = max_u64(FAR_BYTES, (uint64_t)(title->origin->throughput * FAR_SECONDS));
    if (!title_takes_ranges(title))
        return;
    list_each (struct fill, fill, &title->fills, in_title) {
        if (fill->has_head && !fill->parts && position < fill->granted &&
            position > fill->coming.start + far) {
            fill_set_claim(fill, (struct extent){fill->coming.start, position});
            exchange_expect(fill->exchange, (struct extent){0});
        }
    }
}

uint64_t fills_outstanding(const struct stream *stream, unsigned *count)
{
    uint64_t bytes = 0;
    *count = 0;
    list_each (struct fill, fill, &stream->title->fills, in_title) {
        if (fill->owner == stream && fill->claim.count) {
            bytes += fill->claim.bytes;
            ++*count;
        }
    }
    return bytes;
}

void fills_disown(struct stream *stream, struct stream *heir)
{
    list_each (struct fill, fill, &stream->title->fills, in_title) {
        if (fill->owner != stream)
            continue;
        fill->owner = heir;
        fill->idle_since = clock_now();
        hub_wake_pump(stream->hub);
    }
}

static struct stream *find_heir(const struct fill *fill)
{
    const struct title *title = fill->title;
    uint64_t next = fill->claim.count ? fill->claim.items[0].start : fill->coming.start;
    list_each (struct stream, stream, &title->streams, in_title) {
        if (stream->is_passive)
            continue;
        bool is_on_its_way = title_takes_ranges(title)
                                 ? max_u64(fill->granted, next + 1) > stream->range.start &&
                                       next < min_u64(stream->limit, stream->reach)
                                 : next < stream->limit;
        if (is_on_its_way)
            return stream;
    }
    return NULL;
}

static bool link_is_scarce(const struct title *title)
{
    double rate = title->origin->throughput * 8;
    return has_capped_link(title) ||
           (rate > 0 && rate < AMPLE_LINK * (double)hub_cutoff(title->hub, title->origin));
}

/* A plan has no time to spare after a seek for even one piece that was meant for the old place. */
static bool delays_a_seek(const struct title *title, uint64_t bytes)
{
    if ((double)bytes * 8 < SEEK_SPARE * (double)hub_cutoff(title->hub, title->origin) ||
        (title->origin->throughput > 0 && !link_is_scarce(title)))
        return false;
    list_each (struct stream, stream, &title->streams, in_title) {
        if (stream->is_paced && !stream->is_passive)
            return true;
    }
    return false;
}

static bool is_pointless(struct fill *fill, double now)
{
    const struct title *title = fill->title;
    bool is_paused = exchange_is_paused(fill->exchange);
    if (is_paused && title_takes_ranges(title) && title_has_byte(title, fill->coming.start))
        return true;
    if (!fill->owner)
        fill->owner = find_heir(fill);
    if (fill->owner)
        return false;
    if (title->retired || hub_disk_is_faulty(title->hub))
        return extent_length(fill->coming) || !fill->has_head;
    /* Even a paused reply goes on filling the kernel's buffers, at the cost of a player's seek. */
    uint64_t left =
        fill->has_head && !fill->parts ? extent_length(fill->coming) : fill->claim.bytes;
    if (title_takes_ranges(title) &&
        ((link_is_scarce(title) && left > WORTH_SKIPPING) || delays_a_seek(title, left)))
        return true;
    return is_paused && now - fill->idle_since > LINGER;
}

void fills_review(struct hub *hub, double now)
{
    list_each_safe (struct fill, fill, &hub->fills, in_hub) {
        if (!is_pointless(fill, now))
            continue;
        exchange_abandon(fill->exchange);
        fill_handler.end(fill, FETCH_STOPPED, "nobody wants it");
    }
}
