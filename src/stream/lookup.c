#include "stream/lookup.h"

#include "base/clock.h"
#include "stream/atlas.h"
#include "stream/escort.h"
#include "stream/examine.h"
#include "stream/fill.h"
#include "stream/inquiry.h"
#include "stream/library.h"
#include "stream/programme.h"
#include "stream/recall.h"
#include "stream/rendition.h"
#include "stream/rest.h"
#include "stream/trust.h"
#include "stream/version.h"

/* After this many, a title that keeps changing under a stream is relayed instead. */
enum { LOOKUPS_MAX = 3 };

static bool has_every_byte(const struct title *title, const struct reply *reply)
{
    for (size_t i = 0; reply->has_body && i < reply->ranges.count; i++) {
        if (!title_has(title, reply->ranges.items[i]))
            return false;
    }
    return true;
}

/* A title that cannot be joined must have the bytes, or be getting them from its one fill. */
static bool can_serve(const struct title *title, const struct request *request)
{
    if (title_is_joinable(title) && !request->directives.only_if_cached)
        return true;
    struct reply reply = {0};
    reply_compose(&reply, request, title->head, title->size);
    if (has_every_byte(title, &reply))
        return true;
    const struct fill *fill = list_first(&title->fills, struct fill, in_title);
    if (!fill || request->directives.only_if_cached)
        return false;
    struct extent within_reach = fill->coming;
    uint64_t start = reply.ranges.items[0].start;
    if (title_has(title, (struct extent){start, within_reach.start}))
        within_reach.start = min_u64(start, within_reach.start);
    return reply_lies_within(&reply, within_reach);
}

static struct title *find_stored(const struct stream *stream)
{
    const struct request *request = stream->request;
    struct title *title =
        fetch_method_reads(request->method) ? library_find(stream->hub, request) : NULL;
    return title && can_serve(title, request) ? title : NULL;
}

static bool is_top(const struct title *title, uint64_t offset)
{
    if (!title->rendition)
        return offset == 0;
    return title_base(title) + offset == title->rendition->spread->units[0].offset;
}

static void begin_reading(struct stream *stream)
{
    struct title *title = stream->title;
    struct extent first = stream->reply.ranges.items[0];
    walk_seek(stream, first);
    if (title->retired || fields_get(&stream->request->fields, "Weir-Peek"))
        return;
    title->last_used = clock_wall();
    struct title *whole = title->rendition ? title->rendition : title;
    whole->last_used = title->last_used;
    stream->is_from_top = is_top(title, first.start);
    stream->play = play_join(whole, stream->request->client, stream->is_from_top);
    if (!stream->play)
        return;
    stream->play->readers_from_top += stream->is_from_top;
    if (title->rendition) {
        stream->is_eager = play_is_eager(stream->play);
        escort_join(stream);
    } else {
        rest_take_over(stream);
    }
}

void lookup_answer(struct stream *stream, struct title *title, struct head *head)
{
    struct reply *reply = &stream->reply;
    rendition_adopt(title);
    walk_attach(stream, title);
    reply->head = head_hold(head);
    reply_compose(reply, stream->request, head, title->size);
    reply->has_body &= head->status != 304;
    reply->is_complete = has_every_byte(title, reply);
    if (reply->has_body && stream->role == ROLE_PLAYER)
        begin_reading(stream);
    if (reply->has_body)
        examine_title(title, stream->request);
    walk_wake(stream);
}

static struct title *find_stand_in(const struct stream *stream)
{
    const struct request *request = stream->request;
    struct title *title = find_stored(stream);
    return title && recall_is_authorised(title, request) &&
                   freshness_allows_stale(&title->head->freshness, &request->directives,
                                          stream->hub->settings.stale_if_error, clock_wall())
               ? title
               : NULL;
}

static bool has_stand_in(const struct stream *stream)
{
    return find_stand_in(stream);
}

static void answer_stale(struct stream *stream, struct title *title)
{
    stream->hub->counters.stale_replies++;
    lookup_answer(stream, title, title->head);
}

static void fall_back(struct stream *stream, const struct inquiry_outcome *outcome)
{
    struct title *title = find_stand_in(stream);
    if (title) {
        answer_stale(stream, title);
        return;
    }
    /* RFC 9111, section 5.2.2.2: a stored reply that may not be used stale gives 504. */
    bool is_timeout = outcome->timed_out || find_stored(stream);
    walk_fail(stream, is_timeout ? 504 : 502, "the origin failed: %s", outcome->failure);
}

/* The origin sent it while this stream waited, which is as new as any reply could be. */
static bool may_share(const struct stream *stream, const struct title *title)
{
    const struct request *request = stream->request;
    const struct freshness *freshness = &title->head->freshness;
    bool is_for_one_use =
        freshness->no_cache || (freshness->is_explicit && freshness->lifetime <= 0);
    return !is_for_one_use && find_stored(stream) == title && recall_is_authorised(title, request);
}

static void resume(struct stream *stream, const struct inquiry_outcome *outcome)
{
    if (outcome->failure) {
        fall_back(stream, outcome);
    } else if (outcome->title && may_share(stream, outcome->title)) {
        stream->reply.is_collapsed = true;
        lookup_answer(stream, outcome->title, outcome->title->head);
    } else {
        lookup_begin(stream);
    }
}

static const struct inquiry_client client = {resume, lookup_answer, has_stand_in};

static void revalidate_in_background(const struct stream *stream, struct title *title)
{
    if (!inquiry_find(stream->hub, stream->request) && !stream->request->directives.only_if_cached)
        inquiry_start(stream->hub, &client, stream->request, NULL, title, INQUIRY_TAILORED);
}

/* Each segment of a rendition is new to a play until the origin has vouched for it in that play. */
static bool is_new_to_play(const struct stream *stream, const struct title *title)
{
    if (stream->role != ROLE_PLAYER || fields_get(&stream->request->fields, "Weir-Peek"))
        return false;
    struct reply reply = {0};
    reply_compose(&reply, stream->request, title->head, title->size);
    const struct play *play =
        play_under_way(title->rendition ? title->rendition : title, stream->request->client,
                       !reply.has_body || is_top(title, reply.ranges.items[0].start));
    return !play || (title->rendition && title->head->answered < play->began);
}

/* Where the admin says that files never change, that stands in for a missing validator. */
static enum freshness_verdict judge(const struct stream *stream, const struct title *title)
{
    const struct request *request = stream->request;
    struct freshness freshness = title->head->freshness;
    double least = title->hub->settings.default_ttl;
    if (!freshness.is_explicit && freshness.lifetime < least && title->head->status == 200 &&
        origin_is_immutable(title->origin, title->key))
        freshness.lifetime = least;
    /* A live segment never changes, and however many watch, it should be fetched once. */
    if (!freshness.is_explicit && atlas_is_live_part(title->hub, title->key))
        freshness.lifetime = INFINITY;
    if (title->hub->settings.consistency != CONSISTENCY_TTL &&
        trust_is_lacking(title, &freshness) && is_new_to_play(stream, title))
        return FRESHNESS_REVALIDATE;
    programme_limit_freshness(title, &freshness);
    return freshness_judge(&freshness, &request->directives, clock_wall());
}

static bool use_stored(struct stream *stream, struct title *title)
{
    const struct request *request = stream->request;
    if (stream->is_refused || !recall_is_authorised(title, request))
        return false;
    enum freshness_verdict verdict = judge(stream, title);
    /* An origin that has gone silent would make every request wait out the timeout. */
    if (verdict == FRESHNESS_REVALIDATE && !(title->origin->unresponsive && has_stand_in(stream)))
        return false;
    if (verdict == FRESHNESS_USE) {
        lookup_answer(stream, title, title->head);
    } else {
        answer_stale(stream, title);
        revalidate_in_background(stream, title);
    }
    return true;
}

static const char *why_forwarded(const struct stream *stream, const struct title *stored)
{
    const struct request *request = stream->request;
    if (!fetch_method_reads(request->method))
        return "method";
    if (stored) {
        const struct freshness *freshness = &stored->head->freshness;
        return clock_wall() < freshness->born + freshness->lifetime ? "request" : "stale";
    }
    if (!library_first(stream->hub, request->key.data))
        return "uri-miss";
    return library_find(stream->hub, request) ? "partial" : "vary-miss";
}

static bool follow(struct stream *stream, const struct title *stored)
{
    const struct request *request = stream->request;
    if (stream->has_followed || stream->is_refused || request->directives.no_cache ||
        (stored && !recall_is_authorised(stored, request)))
        return false;
    struct inquiry *inquiry = inquiry_find(stream->hub, request);
    if (!inquiry || inquiry->request == request)
        return false;
    stream->has_followed = true;
    list_append(&inquiry->streams, &stream->in_lookup);
    return true;
}

/* Whether it may have been written for another viewer in a way that its validators do not show: a
 * playlist with their token in it, or a page or a key that has only a date. */
static bool may_be_anothers(const struct title *title, const struct request *request)
{
    enum { PAGE_MAX = 256 * 1024 };
    if (recall_is_authorised(title, request))
        return false;
    return (title->flags & TITLE_PLAYLIST) ||
           (title->size <= PAGE_MAX && !title->plan && !version_is_tagged(title) &&
            !title_is_foreign(title) && !atlas_find_part(title->hub, title->key));
}

static void ask_origin(struct stream *stream, struct title *stored)
{
    struct request *request = stream->request;
    bool is_relayed = !fetch_method_reads(request->method) || stream->lookups >= LOOKUPS_MAX;
    stream->reply.forwarded = why_forwarded(stream, stored);
    if (!is_relayed && follow(stream, stored))
        return;
    stream->is_refused = false;
    /* A live playlist can change within the second, and keep its date, its length and its tag. */
    if (stored && (programme_is_live(stored) || may_be_anothers(stored, request)))
        stored = NULL;
    if (!inquiry_start(stream->hub, &client, request, stream, is_relayed ? NULL : stored,
                       is_relayed ? INQUIRY_RELAY : INQUIRY_TAILORED))
        walk_fail(stream, 503, "out of memory");
}

void lookup_begin(struct stream *stream)
{
    struct title *stored = find_stored(stream);
    if (stream->hub->stopping)
        walk_fail(stream, 503, "the server is stopping");
    else if (stored && stream->lookups < LOOKUPS_MAX && use_stored(stream, stored))
        return;
    else if (stream->request->directives.only_if_cached)
        walk_fail(stream, 504, "it is not in the cache, and the request says only-if-cached");
    else
        ask_origin(stream, stored);
}

void lookup_again(struct stream *stream)
{
    walk_detach(stream);
    stream->reply = (struct reply){0};
    stream->lookups++;
    stream->failures = stream->failure_status = 0;
    stream->should_look_again = false;
    stream->retry_at = 0;
    if (stream->manner.look)
        stream->manner.look(stream, stream->manner.context);
    else
        lookup_begin(stream);
}

void lookups_spoil(struct hub *hub, const char *key, bool is_prefix)
{
    list_each (struct inquiry, inquiry, &hub->all_inquiries, in_hub) {
        const char *its_key = inquiry->request->key.data;
        inquiry->is_spoiled |= is_prefix ? starts_with(its_key, key) : strcmp(its_key, key) == 0;
    }
}
