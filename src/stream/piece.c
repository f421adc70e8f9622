#include "stream/piece.h"

#include "stream/buffer.h"
#include "stream/fill.h"
#include "stream/reach.h"

enum {
    FILLS_MAX = 16, /* of one stream at once */
    LANES_MAX = 8,  /* side by side, where the origin caps each connection */
};

#define PACED_SECONDS 0.25
#define PACED_SECONDS_MAX 2.0
#define PACED_MIN (16 * KIB)
#define FAST_SECONDS 0.5
#define FAST_MIN (64 * KIB)
#define FAST_MAX (8 * MIB)
#define CATCH_UP_SECONDS 2.0 /* of lost time, which a paced stream may make up for */
#define HUNGRY_SECONDS 0.5   /* since it last waited, for a reader to be lent idle capacity */
#define STRAIN_SECONDS 0.5   /* behind its cutoff, for jobs to give way to a stream */
#define ROOM_FOR_JOBS 2.0    /* times the cutoff that fetches must come at, beside a stream */
#define POLL_SECONDS 0.02

struct piece {
    enum link_class class;
    uint64_t size;
    double rate;     /* bytes a second that it is expected to come at */
    bool is_charged; /* to the stream's cutoff */
};

static double cutoff_rate(const struct stream *stream)
{
    return (double)title_cutoff(stream->title) / 8;
}

/* In bytes a second; 0 for no cap. */
static double link_rate(const struct stream *stream)
{
    uint64_t shared = stream->hub->link.rate, own = stream->title->origin->link.rate;
    return (double)(shared && own ? min_u64(shared, own) : max_u64(shared, own)) / 8;
}

static struct piece paced_piece(const struct stream *stream, double latency)
{
    double rate = cutoff_rate(stream);
    double seconds = fmin(PACED_SECONDS_MAX, fmax(PACED_SECONDS, latency / 2));
    return (struct piece){LINK_STAGED, max_u64(PACED_MIN, (uint64_t)(rate * seconds)), rate, true};
}

static struct piece fast_piece(const struct stream *stream, double latency)
{
    double measured = stream->title->origin->throughput, link = link_rate(stream);
    double rate = measured > 0 ? measured : cutoff_rate(stream);
    uint64_t size = (uint64_t)(rate * fmax(FAST_SECONDS, 2 * latency));
    return (struct piece){
        .class = stream->is_background ? LINK_BACKGROUND : LINK_PLAY,
        .size = min_u64(FAST_MAX, max_u64(FAST_MIN, size)),
        .rate = link > 0 ? fmin(link, fmax(rate, cutoff_rate(stream))) : rate,
        .is_charged = !stream->is_paced,
    };
}

static bool is_hungry(const struct stream *stream, double now)
{
    return !stream->is_resting && (stream->is_waiting || now - stream->waited_at < HUNGRY_SECONDS);
}

/* Several connections help only where each alone falls short of the cutoff. */
static bool should_widen(struct stream *stream, unsigned lanes, double now)
{
    const struct origin *origin = stream->title->origin;
    return now - walk_pace(stream)->free_at > PACED_SECONDS && lanes < LANES_MAX &&
           !stream->is_background && title_takes_ranges(stream->title) && origin->throughput > 0 &&
           origin->throughput < cutoff_rate(stream) && now >= origin->widen_after;
}

static bool takes_several_ranges(const struct title *title)
{
    return title->plan && title->plan->terms.layout == LAYOUT_FRAME &&
           title->origin->multirange != MULTIRANGE_NO && title_takes_ranges(title);
}

static bool gather(const struct stream *stream, struct extent gap, uint64_t size,
                   struct extents *bytes)
{
    size_t most = takes_several_ranges(stream->title) ? RANGES_MAX : 1;
    while (extent_length(gap) && bytes->count < most && bytes->bytes < size) {
        gap.end = min_u64(gap.end, gap.start + (size - bytes->bytes));
        if (!extents_add(bytes, gap))
            return false;
        gap = fills_next_gap(stream, (struct extent){gap.end, stream->reach});
    }
    return true;
}

/* Bytes that should have been held are not the plan's to draw, so they come on top of the cutoff.
 */
static void charge(struct stream *stream, const struct piece *piece, struct extent bytes,
                   double now)
{
    stream->claimed_to = max_u64(stream->claimed_to, bytes.end);
    if (!piece->is_charged)
        return;
    uint64_t charged = extent_length(bytes);
    if (stream->is_paced)
        charged -= title_planned_bytes(stream->title, bytes);
    pace_book(walk_pace(stream), charged, title_cutoff(stream->title), CATCH_UP_SECONDS, now);
    if (!stream->is_paced) /* here the pace only shows whether it keeps up with the cutoff */
        walk_pace(stream)->free_at = fmin(walk_pace(stream)->free_at, now + FAST_SECONDS);
}

static bool ask(struct stream *stream, const struct piece *piece, struct extent gap,
                struct fill *fill, double now)
{
    if (fill) {
        uint64_t size = min_u64(piece->size, gap.end - fill->granted);
        charge(stream, piece, fill_extend(fill, stream, size), now);
        return true;
    }
    struct extents bytes = {0};
    bool asked = gather(stream, gap, piece->size, &bytes) && fill_start(stream, &bytes);
    for (size_t i = 0; asked && i < bytes.count; i++)
        charge(stream, piece, bytes.items[i], now);
    extents_free(&bytes);
    return asked;
}

static double link_free_at(const struct stream *stream, enum link_class class)
{
    const struct origin *origin = stream->title->origin;
    double free_at =
        fmax(link_ready_at(&stream->hub->link, class), link_ready_at(&origin->link, class));
    return class == LINK_BACKGROUND ? fmax(free_at, origin->strained_until) : free_at;
}

/* A job that waited to see a stream fall behind would have made it stall by then. A link whose
 * size is given needs no such guess. */
static bool leaves_no_room(const struct stream *stream)
{
    return link_rate(stream) == 0 &&
           stream->title->origin->throughput < ROOM_FOR_JOBS * cutoff_rate(stream);
}

static struct piece choose(struct stream *stream, double latency, double now)
{
    struct piece piece = stream->is_paced && now >= walk_pace(stream)->free_at
                             ? paced_piece(stream, latency)
                             : fast_piece(stream, latency);
    piece.size = min_u64(piece.size, min_u64(link_piece(&stream->hub->link, latency),
                                             link_piece(&stream->title->origin->link, latency)));
    return piece;
}

/* How long before the last piece ends the next is asked for: time for one try, or for two. */
static double lead_time(const struct origin *origin, double now)
{
    return (1.25 * origin_latency(origin) + 0.05) * (now < origin->wary_until ? 2 : 1);
}

double piece_request(struct stream *stream, struct extent gap, double now)
{
    struct title *title = stream->title;
    double latency = origin_latency(title->origin);
    stream->is_paced = reach_is_paced(stream, gap.start);
    double paced_at = stream->is_paced ? walk_pace(stream)->free_at : INFINITY;
    if (stream->is_paced && now < paced_at && !(link_rate(stream) > 0 && is_hungry(stream, now)))
        return paced_at;
    if (now - paced_at > STRAIN_SECONDS || (stream->is_paced && leaves_no_room(stream)))
        title->origin->strained_until = now + CATCH_UP_SECONDS;
    if (!stream->is_paced && buffers_are_backed_up(title))
        return now + POLL_SECONDS;

    struct piece piece = choose(stream, latency, now);
    double free_at = link_free_at(stream, piece.class);
    if (now < free_at)
        return now < paced_at ? fmin(paced_at, free_at) : free_at;

    unsigned lanes;
    uint64_t outstanding = fills_outstanding(stream, &lanes);
    struct fill *fill = fill_leading_to(title, gap.start);
    stream->allowance = (uint64_t)(piece.rate * lead_time(title->origin, now));
    if (!fill && !title_takes_ranges(title) && lanes > 0)
        return now + POLL_SECONDS; /* the reply that is awaited may well bring this too */
    if (outstanding > stream->allowance || lanes >= FILLS_MAX) {
        if (!should_widen(stream, lanes, now))
            return now + POLL_SECONDS;
        fill = fill && !fill->claim.count ? fill : NULL;
    }
    stream->allowance = 0;
    /* A piece may run a little past the reach, or the last ones before it would be slivers. */
    gap.end =
        min_u64(gap.end, max_u64(stream->reach, gap.start + paced_piece(stream, latency).size));
    return ask(stream, &piece, gap, fill, now) ? now : now + POLL_SECONDS;
}
