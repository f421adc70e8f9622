#include "stream/reply.h"

#include "http/conditional.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

static void answer_without_body(struct reply *reply, unsigned status)
{
    reply->status = status;
    reply->has_body = false;
}

static void apply_range(struct reply *reply, const struct request *request)
{
    switch (
        range_resolve(fields_get_single(&request->fields, "Range"), reply->size, &reply->ranges)) {
    case RANGE_WHOLE:
        break;
    case RANGE_PARTIAL:
        reply->status = 206;
        break;
    case RANGE_UNSATISFIABLE:
    case RANGE_TOO_MANY:
        answer_without_body(reply, 416);
        break;
    }
}

void reply_compose(struct reply *reply, const struct request *request, const struct head *head,
                   uint64_t size)
{
    reply->status = head->status;
    reply->size = size;
    reply->has_body = size > 0 && !request_is_head(request);
    reply->ranges.items[0] = (struct extent){0, size};
    reply->ranges.count = 1;
    if (reply->is_relayed || head->status != 200)
        return;

    enum conditional_verdict verdict = conditional_judge(&request->fields, &head->fields);
    if (verdict == CONDITIONAL_NOT_MODIFIED)
        answer_without_body(reply, 304);
    else if (verdict == CONDITIONAL_FAILED)
        answer_without_body(reply, 412);
    else if (verdict == CONDITIONAL_PROCEED && size != SIZE_UNKNOWN && !request_is_head(request))
        apply_range(reply, request);
}

bool reply_lies_within(const struct reply *reply, struct extent range)
{
    for (size_t i = 0; reply->has_body && i < reply->ranges.count; i++) {
        struct extent part = reply->ranges.items[i];
        if (part.start < range.start || part.end > range.end)
            return false;
        range.start = part.end;
    }
    return true;
}

enum reply_outcome reply_outcome(const struct reply *reply)
{
    if (!reply->head)
        return reply->forwarded ? OUTCOME_MISS : OUTCOME_REFUSED;
    if (reply->is_relayed)
        return OUTCOME_PASS;
    if (reply->is_stored)
        return OUTCOME_MISS;
    return reply->is_complete ? OUTCOME_HIT : OUTCOME_PARTIAL;
}

const char *reply_outcome_name(enum reply_outcome outcome)
{
    static const char *const names[] = {"hit", "partial", "miss", "pass", "refused"};
    return names[outcome];
}

uint64_t reply_age(const struct reply *reply, double now)
{
    return (uint64_t)fmax(0, now - reply->head->freshness.born);
}

void reply_write_cache_status(const struct reply *reply, double now, char *out, size_t size)
{
    char status[24] = "";
    if (reply->forwarded_status)
        snprintf(status, sizeof status, "; fwd-status=%u", reply->forwarded_status);
    if (reply->forwarded) {
        snprintf(out, size, "weir; fwd=%s%s%s%s", reply->forwarded, status,
                 reply->is_stored ? "; stored" : "", reply->is_collapsed ? "; collapsed" : "");
    } else if (reply->head) {
        const struct freshness *freshness = &reply->head->freshness;
        snprintf(out, size, "weir; %s; ttl=%lld", reply->is_complete ? "hit" : "fwd=partial",
                 (long long)floor(freshness->born + freshness->lifetime - now));
    } else {
        snprintf(out, size, "weir");
    }
}
