/* What becomes of an inquiry's reply: it confirms a stored title, makes a new one, is relayed to
 * the leader alone, or is asked for again. */
#include "stream/inquiry.h"

#include "base/clock.h"
#include "stream/atlas.h"
#include "stream/examine.h"
#include "stream/fill.h"
#include "stream/library.h"
#include "stream/recall.h"
#include "stream/storing.h"

enum { RETRIES_MAX = 3 };

#define RETRY_AFTER_MAX 10.0 /* a player is told, rather than kept waiting for longer */

#define LATE_SEGMENT_PAUSE 0.3 /* a packager may list a segment a moment before it is there */

/* The reply in hand. */
struct answer {
    struct inquiry *inquiry;
    unsigned status;
    const struct fields *fields;
    struct content content;
    bool has_content; /* it says consistently which bytes of the object it carries */
};

static enum fetch_verdict stop(struct inquiry *inquiry, struct inquiry_outcome outcome)
{
    exchange_abandon(inquiry->exchange);
    inquiry_conclude(inquiry, outcome);
    return FETCH_STOP;
}

static enum fetch_verdict give_up(struct inquiry *inquiry, const char *reason)
{
    return stop(inquiry, (struct inquiry_outcome){.failure = reason});
}

static enum fetch_verdict ask_again(struct inquiry *inquiry, double delay)
{
    exchange_abandon(inquiry->exchange);
    inquiry_repeat(inquiry, delay);
    return FETCH_STOP;
}

static void forget_stored(struct inquiry *inquiry)
{
    title_release(inquiry->stored);
    inquiry->stored = NULL;
}

static struct head *make_head(const struct answer *answer, unsigned status, struct fields *fields)
{
    const struct inquiry *inquiry = answer->inquiry;
    return head_create(status, fields, inquiry->asked, clock_wall(),
                       inquiry->hub->settings.default_ttl);
}

/* Takes the leader off the inquiry, if it is still there, and gives it its reply. */
static struct stream *answer_leader(const struct answer *answer, struct title *title,
                                    struct head *head)
{
    struct stream *leader = inquiry_leader(answer->inquiry);
    if (!leader)
        return NULL;
    list_remove(&leader->in_lookup);
    leader->reply.forwarded_status = answer->status;
    if (!leader->reply.is_relayed)
        storing_list_personal(answer->fields, &head->fields, &leader->reply.personal);
    answer->inquiry->client->answer(leader, title, head);
    return leader;
}

/* Hands the body to a fill, if there is one. The inquiry is then done with its exchange. */
static enum fetch_verdict pass_on_body(const struct answer *answer, struct title *title,
                                       struct extent coming, struct stream *leader)
{
    struct inquiry *inquiry = answer->inquiry;
    bool has_body = answer->status != 304 && !request_is_head(inquiry->request);
    if (has_body && fill_adopt(title, inquiry->exchange, inquiry->request, coming, leader))
        return FETCH_GO_ON;
    exchange_abandon(inquiry->exchange);
    return FETCH_STOP;
}

static enum fetch_verdict relay(const struct answer *answer)
{
    struct inquiry *inquiry = answer->inquiry;
    struct request *request = inquiry->request;
    struct stream *leader = inquiry_leader(inquiry);
    struct content body;
    struct fields fields = {0};
    if (!leader)
        return stop(inquiry, (struct inquiry_outcome){0});
    if (!version_read_body(answer->status, answer->fields, &body))
        return give_up(inquiry, "the origin's Content-Length makes no sense");
    struct head *head = storing_list_relayed(request, answer->fields, &fields)
                            ? make_head(answer, answer->status, &fields)
                            : NULL;
    struct title *title =
        head ? title_create(inquiry->hub, request->key.data, request->origin, head, body.size)
             : NULL;
    head_release(head);
    fields_free(&fields);
    if (!title)
        return give_up(inquiry, "out of memory");

    title->flags = TITLE_ONE_PIECE | TITLE_EXAMINED;
    title->is_fragment = request_is_head(request) || !answer->has_content ||
                         extent_length(answer->content.range) != answer->content.size;
    examine_head(title);
    leader->reply.is_relayed = true;
    answer_leader(answer, title, title->head);
    enum fetch_verdict verdict = pass_on_body(answer, title, body.range, leader);
    title_release(title);
    inquiry_conclude(inquiry, (struct inquiry_outcome){0});
    return verdict;
}

/* A reply to a question that the player did not ask is of no use to it, unless it is an error. */
static enum fetch_verdict relay_or_rephrase(const struct answer *answer)
{
    struct inquiry *inquiry = answer->inquiry;
    bool depends_on_question = answer->status < 300 || answer->status == 416;
    if (inquiry->is_faithful || !depends_on_question)
        return relay(answer);
    if (!inquiry_leader(inquiry))
        return stop(inquiry, (struct inquiry_outcome){0});
    recall_mark_awkward(inquiry->hub, inquiry->request->key.data);
    inquiry->manner = INQUIRY_VERBATIM;
    return ask_again(inquiry, 0);
}

/* The origin has just given this viewer the title. */
static void note_authorised(const struct answer *answer, struct title *title)
{
    const struct request *request = answer->inquiry->request;
    if (recall_is_personal(request, answer->fields, &title->head->freshness)) {
        if (answer->inquiry->stored != title)
            title->flags |= TITLE_GUARDED;
    } else if (!fields_get(&request->fields, "Authorization")) {
        title->flags &= ~(unsigned)TITLE_GUARDED;
    }
    recall_grant(title, request);
}

static enum fetch_verdict confirm(const struct answer *answer)
{
    struct inquiry *inquiry = answer->inquiry;
    const struct request *request = inquiry->request;
    struct title *title = inquiry->stored;
    struct fields fields = {0};
    struct head *head = fields_copy(&fields, &title->head->fields) &&
                                freshness_update_stored(&fields, answer->fields)
                            ? make_head(answer, title->head->status, &fields)
                            : NULL;
    fields_free(&fields);
    if (!head)
        return give_up(inquiry, "out of memory");

    bool is_shareable = freshness_may_store(&request->fields, head->status, &head->fields) &&
                        library_suits(title, request, &head->fields);
    if (is_shareable) {
        title->origin_digest = title->origin->digest;
        title->era = inquiry->era;
        title_set_head(title, head);
        note_authorised(answer, title);
    }
    struct stream *leader = answer_leader(answer, title, head);
    head_release(head);
    if (!is_shareable && storing_speaks_for_all(request))
        library_retire(title);
    enum fetch_verdict verdict = pass_on_body(
        answer, title, extent_overlap(answer->content.range, (struct extent){0, title->size}),
        leader);
    inquiry_conclude(inquiry, (struct inquiry_outcome){.title = title});
    return verdict;
}

/* Whether the leader's reply can be made from this one, together with what may be joined to it. */
static bool will_do(const struct answer *answer, const struct title *title)
{
    const struct request *request = answer->inquiry->request;
    struct reply reply = {0};
    reply_compose(&reply, request, title->head, title->size);
    return title_is_joinable(title) || reply_lies_within(&reply, answer->content.range);
}

static void note_ignored_range(const struct answer *answer, struct title *title)
{
    struct extent asked = answer->inquiry->range;
    if (answer->status == 200 && extent_length(asked) && title_is_joinable(title) &&
        (asked.start > 0 || asked.end < title->size))
        examine_note_ranges_fail(title, TITLE_IGNORES_RANGES);
}

static enum fetch_verdict store(const struct answer *answer)
{
    struct inquiry *inquiry = answer->inquiry;
    struct request *request = inquiry->request;
    struct title *title = storing_make_title(inquiry->hub, request, answer->status, answer->fields,
                                             answer->content.size, inquiry->asked);
    if (!title || !will_do(answer, title)) {
        title_release(title);
        return relay_or_rephrase(answer);
    }
    title->era = inquiry->era;
    if (!inquiry->is_spoiled)
        storing_add(title, request);
    examine_head(title);
    note_authorised(answer, title);
    note_ignored_range(answer, title);
    if (inquiry_leader(inquiry))
        inquiry_leader(inquiry)->reply.is_stored = true;
    struct stream *leader = answer_leader(answer, title, title->head);
    enum fetch_verdict verdict = pass_on_body(answer, title, answer->content.range, leader);
    inquiry_conclude(inquiry, (struct inquiry_outcome){.title = title});
    title_release(title);
    return verdict;
}

/* What a guarded title's origin tells one viewer may only mean that it is not for them. */
static bool may_be_refusal(const struct answer *answer)
{
    const struct inquiry *inquiry = answer->inquiry;
    return answer->status >= 300 && (inquiry->request->signature.length > 0 ||
                                     (inquiry->stored && inquiry->stored->flags & TITLE_GUARDED));
}

/* Whether this reply shows that the stored one is out of date for everyone. */
static bool supersedes_stored(const struct answer *answer)
{
    unsigned status = answer->status;
    if (status == 304 || !storing_speaks_for_all(answer->inquiry->request))
        return false;
    if (status == 200 || status == 206)
        return true;
    return status == 410 ||
           (!may_be_refusal(answer) && (status == 404 || status == 301 || status == 308));
}

static enum fetch_verdict judge(const struct answer *answer)
{
    struct inquiry *inquiry = answer->inquiry;
    struct title *stored = inquiry->stored;
    unsigned status = answer->status;
    if (status == 304 && inquiry->is_conditional) {
        if (!stored->replaced && version_is_confirmed(stored, answer->fields))
            return confirm(answer);
        forget_stored(inquiry);
        return ask_again(inquiry, 0);
    }
    if (status == 304 && inquiry->manner == INQUIRY_TAILORED)
        return give_up(inquiry, "the origin answered with status 304 to no condition");
    if (stored && (status == 200 || status == 206) && answer->has_content &&
        version_is_same(stored, answer->fields, answer->content.size) &&
        (status == 200 || answer->content.range.end <= stored->size))
        return confirm(answer);
    if (stored && supersedes_stored(answer))
        (title_is_joinable(stored) ? library_replace : library_retire)(stored);
    if (status == 206 && !answer->has_content && inquiry->manner == INQUIRY_TAILORED)
        return give_up(inquiry, "the origin's Content-Range and Content-Length make no sense");
    bool may_yet_come =
        status >= 400 && atlas_is_near_live(inquiry->hub, inquiry->request->key.data);
    if (answer->has_content && !may_yet_come && !may_be_refusal(answer) &&
        storing_is_allowed(inquiry->request, status, answer->fields))
        return store(answer);
    return relay_or_rephrase(answer);
}

static bool may_retry(const struct inquiry *inquiry)
{
    const struct stream *leader = inquiry_leader(inquiry);
    return inquiry->tries < RETRIES_MAX && fetch_method_reads(inquiry->request->method) &&
           !inquiry->hub->stopping && !list_is_empty(&inquiry->streams) &&
           !(leader && inquiry->client->has_stand_in(leader));
}

static enum fetch_verdict on_head(void *context, unsigned status, const struct fields *fields)
{
    struct inquiry *inquiry = context;
    struct answer answer = {.inquiry = inquiry, .status = status, .fields = fields};
    answer.has_content = version_read_content(status, fields, &answer.content);
    if (exchange_status_is_passing(status) && may_retry(inquiry) &&
        origin_note_refusal(inquiry->request->origin, fields, clock_now()) <= RETRY_AFTER_MAX)
        return ask_again(inquiry, exchange_backoff(++inquiry->tries));

    if (status == 404 && may_retry(inquiry) &&
        atlas_is_live_part(inquiry->hub, inquiry->request->key.data))
        return ask_again(inquiry, LATE_SEGMENT_PAUSE * ++inquiry->tries);

    const struct stream *leader = inquiry_leader(inquiry);
    if ((status >= 500 || status == 429) && (!leader || inquiry->client->has_stand_in(leader))) {
        struct failure reason;
        failure_set(&reason, "the origin answered with status %u", status);
        return give_up(inquiry, reason.text);
    }
    if (inquiry->manner != INQUIRY_RELAY)
        return judge(&answer);
    if (status < 400)
        storing_invalidate(inquiry->hub, inquiry->request, fields);
    return relay(&answer);
}

static enum fetch_verdict on_body(void *context, const uint8_t *data, size_t length)
{
    (void)context, (void)data, (void)length;
    return FETCH_STOP; /* a head always takes the exchange away from its inquiry */
}

static void on_end(void *context, enum fetch_ending ending, const char *reason)
{
    struct inquiry *inquiry = context;
    if (ending == FETCH_BROKEN && may_retry(inquiry))
        inquiry_repeat(inquiry, exchange_backoff(++inquiry->tries));
    else
        inquiry_conclude(inquiry, (struct inquiry_outcome){.failure = reason,
                                                           .timed_out = ending == FETCH_TIMED_OUT});
}

const struct fetch_handler inquiry_handler = {on_head, on_body, on_end};
