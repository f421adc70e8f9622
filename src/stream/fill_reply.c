/* A fill's reply. No byte is taken until the head has proved which bytes of which version follow.
 */
#include "stream/fill.h"

#include "base/clock.h"
#include "base/log.h"
#include "stream/buffer.h"
#include "stream/examine.h"
#include "stream/library.h"
#include "stream/recall.h"

static enum fetch_verdict refuse(struct fill *fill, const char *reason)
{
    failure_set(&fill->fault, "%s", reason);
    return FETCH_STOP;
}

static enum fetch_verdict note_replaced(struct fill *fill)
{
    struct title *title = fill->title;
    if (!title->retired)
        log_info("%s has changed at the origin, so what was held of it is dropped", title->key);
    recall_mark_awkward(title->hub, title->key); /* its tag may differ with every reply */
    library_replace(title);
    return FETCH_STOP;
}

static enum fetch_verdict take_refusal(struct fill *fill, unsigned status)
{
    if (status == 404 || status == 410 || status == 412 || (status == 416 && !fill->asked_several))
        return note_replaced(fill);
    if (status == 416) {
        examine_note_single_range(fill->title->hub, fill->title->origin);
        return FETCH_STOP;
    }
    if (fill->owner && status < 500 && !exchange_status_is_passing(status)) {
        fill->owner->is_refused = true;
        recall_revoke(fill->title, fill->request);
    }
    failure_set(&fill->fault, "the origin answered with status %u", status);
    return FETCH_STOP;
}

static enum fetch_verdict take_parts(struct fill *fill, const struct fields *fields)
{
    if (!version_is_same(fill->title, fields, SIZE_UNKNOWN))
        return note_replaced(fill);
    fill->parts = byteranges_parser_create(fields_get(fields, "Content-Type"));
    if (!fill->parts)
        return refuse(fill, "the origin's multipart reply names no boundary");
    fill->title->origin->multirange = MULTIRANGE_YES;
    fill->has_head = true;
    return FETCH_GO_ON;
}

static enum fetch_verdict take_range(struct fill *fill, unsigned status, struct extent range)
{
    struct title *title = fill->title;
    struct extent asked = fill->claim.items[0];
    if (fill->asked_several) {
        examine_note_single_range(title->hub, title->origin);
        if (range.start != asked.start || status == 200)
            return FETCH_STOP;
    } else if (!extent_contains(range, asked.start)) {
        if (title->flags & TITLE_MISTAKES_RANGES)
            return refuse(fill, "the origin sends other bytes than it is asked for");
        examine_note_ranges_fail(title, TITLE_MISTAKES_RANGES);
        return FETCH_STOP;
    } else if (range.start < asked.start || (status == 200 && asked.end < title->size)) {
        examine_note_ranges_fail(title, TITLE_IGNORES_RANGES);
    }
    fill->has_head = true;
    fill->coming = range;
    bool starts_right = range.start == asked.start;
    fill_set_claim(fill, starts_right ? extent_overlap(asked, range)
                                      : (struct extent){range.start, range.start});
    if (!starts_right || range.end < asked.end || fill->asked_several)
        walk_enlist_all(title);
    return FETCH_GO_ON;
}

static enum fetch_verdict on_head(void *context, unsigned status, const struct fields *fields)
{
    struct fill *fill = context;
    struct content content;
    if (status != 200 && status != 206)
        return take_refusal(fill, status);
    if (status == 206 && fill->asked_several &&
        byteranges_is_multipart(fields_get(fields, "Content-Type")))
        return take_parts(fill, fields);
    if (!version_read_content(status, fields, &content)) {
        if (status == 200) /* the next try asks for no range */
            examine_note_ranges_fail(fill->title, TITLE_MISTAKES_RANGES);
        return refuse(fill, "the origin's Content-Range and Content-Length make no sense");
    }
    if (!version_is_same(fill->title, fields, content.size) ||
        (status == 206 && content.range.end > fill->title->size))
        return note_replaced(fill);
    return take_range(fill, status,
                      extent_overlap(content.range, (struct extent){0, fill->title->size}));
}

static bool deliver(struct fill *fill, uint64_t offset, const uint8_t *data, size_t length)
{
    struct title *title = fill->title;
    struct extent bytes = {offset, offset + length};
    /* An origin that starts from the top each time may repeat itself, and get no further. */
    bool is_progress =
        !title_has(title, bytes) && (!fill->owner || bytes.end > fill->owner->range.start);
    if (!buffer_store(title, offset, data, length))
        return fail(&fill->fault, "out of memory");
    extents_remove(&fill->claim, bytes);
    fill->has_delivered |= is_progress;
    examine_bytes(title, fill->request, offset, data, length);
    walk_wake_ready(title);

    struct stream *owner = fill->owner;
    if (owner && is_progress) {
        owner->failures = 0;
        owner->has_timed_out = false;
    }
    if (owner) {
        meter_add(&owner->meter, length, clock_now());
        if (fill->claim.bytes <= owner->allowance)
            walk_enlist(owner);
    }
    return true;
}

static bool deliver_part(void *context, uint64_t offset, const void *data, size_t length,
                         uint64_t size)
{
    struct fill *fill = context;
    uint64_t ours = fill->title->size;
    if ((size != SIZE_UNKNOWN && size != ours) || offset + length > ours) {
        note_replaced(fill);
        return false;
    }
    fill->part_bytes += length;
    if (!fill->claim.count || fill->part_bytes > ours)
        return fail(&fill->fault, "the origin sends more than it is asked for");
    return deliver(fill, offset, data, length);
}

/* Bytes of unknown length are kept in buffers until they end, which an endless reply never does. */
static void limit_growth(struct title *title, uint64_t length)
{
    if (title->size == SIZE_UNKNOWN && length > title->hub->settings.buffer_size / 2)
        library_retire(title);
}

static enum fetch_verdict on_body(void *context, const uint8_t *data, size_t length)
{
    struct fill *fill = context;
    if (fill->parts) {
        struct failure fault = {""};
        if (byteranges_parse(fill->parts, data, length, deliver_part, fill, &fault))
            return FETCH_GO_ON;
        return fill->fault.text[0] ? FETCH_STOP : refuse(fill, fault.text);
    }
    uint64_t offset = fill->coming.start;
    if (!extent_length(fill->coming))
        return FETCH_STOP;
    if (offset >= fill->granted) {
        fill->idle_since = clock_now();
        return FETCH_PAUSE;
    }
    length = min_u64(length, extent_length(fill->coming));
    if (offset + length > fill->granted) /* libcurl's blocks are all or nothing */
        fill_set_claim(fill, (struct extent){offset, offset + length});
    if (!deliver(fill, offset, data, length))
        return FETCH_STOP;
    fill->coming.start += length;
    exchange_expect(fill->exchange,
                    extent_overlap(fill->coming, (struct extent){0, fill->granted}));
    limit_growth(fill->title, fill->coming.start);
    return FETCH_GO_ON;
}

static void note_failure(struct fill *fill, bool timed_out, const char *reason)
{
    struct stream *owner = fill->owner;
    if (!owner)
        return;
    failure_set(&owner->reason, "%s", reason);
    owner->has_timed_out = timed_out;
    if (!fill->has_delivered) /* a transfer that got somewhere is resumed at once */
        owner->retry_at = clock_now() + exchange_backoff(owner->failures++);
}

static void on_end(void *context, enum fetch_ending ending, const char *reason)
{
    struct fill *fill = context;
    struct title *title = fill->title;
    if (title->size == SIZE_UNKNOWN && ending == FETCH_COMPLETE) {
        fill->coming.end = fill->coming.start;
        library_set_size(title, fill->coming.start);
        fill_set_claim(fill, (struct extent){0});
        examine_title(title, fill->request);
        walk_wake_ready(title);
    } else if (title->size == SIZE_UNKNOWN) {
        library_retire(title);
    }

    if (fill->fault.text[0])
        note_failure(fill, false, fill->fault.text);
    else if (ending == FETCH_COMPLETE && (fill->claim.count || extent_length(fill->coming)))
        note_failure(fill, false, "the origin's reply ended early");
    else if (ending != FETCH_COMPLETE && ending != FETCH_STOPPED)
        note_failure(fill, ending == FETCH_TIMED_OUT, reason);
    fill_destroy(fill);
}

const struct fetch_handler fill_handler = {on_head, on_body, on_end};
