#include "stream/version.h"

#include "http/conditional.h"
#include "http/date.h"

#include <xxhash.h>

bool version_read_body(unsigned status, const struct fields *reply, struct content *content)
{
    uint64_t length = SIZE_UNKNOWN;
    bool has_length =
        fields_get(reply, "Content-Length") && !fields_get(reply, "Transfer-Encoding");
    if (has_length &&
        !range_parse_content_length(fields_get_single(reply, "Content-Length"), &length))
        return false;
    if (status == 204)
        length = 0;
    *content = (struct content){{0, length}, length};
    return true;
}

/* Some origins send just the range that was asked for, and yet call it a 200. */
static bool is_part_in_disguise(const char *stated, uint64_t length)
{
    struct content said;
    if (!stated || !range_parse_content_range(stated, &said.range, &said.size))
        return false;
    return length == SIZE_UNKNOWN ? extent_length(said.range) != said.size : length != said.size;
}

bool version_read_content(unsigned status, const struct fields *reply, struct content *content)
{
    if (!version_read_body(status, reply, content))
        return false;
    uint64_t length = content->size;
    const char *stated = fields_get_single(reply, "Content-Range");
    if (status != 206)
        return status != 200 || !is_part_in_disguise(stated, length);
    return stated && range_parse_content_range(stated, &content->range, &content->size) &&
           (length == SIZE_UNKNOWN || length == extent_length(content->range));
}

static bool trusts_dates(const struct origin *origin)
{
    return origin->settings.validator == VALIDATOR_DATE;
}

/* NULL where the admin has said that this origin's tags mean nothing. */
static const char *tag_of(const struct origin *origin, const struct fields *reply)
{
    return trusts_dates(origin) ? NULL : fields_get_single(reply, "ETag");
}

static bool has_strong_tag(const struct origin *origin, const struct fields *reply)
{
    const char *tag = tag_of(origin, reply);
    return tag && etag_is_strong(tag);
}

bool version_is_tagged(const struct title *title)
{
    return has_strong_tag(title->origin, &title->head->fields);
}

static bool modified_at(const struct fields *reply, double *time)
{
    return date_parse(fields_get_single(reply, "Last-Modified"), time);
}

static bool has_strong_date(const struct origin *origin, const struct fields *reply)
{
    double unused;
    return trusts_dates(origin) ? modified_at(reply, &unused) : conditional_date_is_strong(reply);
}

bool version_is_provable(const struct origin *origin, const char *key, const struct fields *reply)
{
    return has_strong_tag(origin, reply) || has_strong_date(origin, reply) ||
           origin_is_immutable(origin, key);
}

uint64_t version_digest(const struct origin *origin, const char *key, const struct fields *reply,
                        uint64_t size)
{
    if (!version_is_provable(origin, key, reply))
        return 0;
    const char *mark = fields_get(reply, has_strong_tag(origin, reply) ? "ETag" : "Last-Modified");
    uint64_t seed = XXH3_64bits_withSeed(&size, sizeof size, origin->digest);
    return XXH3_64bits_withSeed(mark, mark ? strlen(mark) : 0, seed) | 1;
}

enum evidence { UNSTATED, SAME, DIFFERENT };

static enum evidence compare_tags(const struct title *title, const struct fields *reply)
{
    const char *ours = tag_of(title->origin, &title->head->fields);
    const char *theirs = tag_of(title->origin, reply);
    if (!ours || !theirs)
        return UNSTATED;
    return etag_match_weak(ours, theirs) || strcmp(ours, theirs) == 0 ? SAME : DIFFERENT;
}

static enum evidence compare_dates(const struct title *title, const struct fields *reply)
{
    double ours, theirs;
    if (!modified_at(&title->head->fields, &ours) || !modified_at(reply, &theirs))
        return UNSTATED;
    return ours == theirs ? SAME : DIFFERENT;
}

static const char *coding_of(const struct fields *reply)
{
    const char *coding = fields_get(reply, "Content-Encoding");
    return coding ? coding : "identity";
}

bool version_is_same(const struct title *title, const struct fields *reply, uint64_t size)
{
    const struct fields *stored = &title->head->fields;
    enum evidence tags = compare_tags(title, reply), dates = compare_dates(title, reply);
    if (!title_is_joinable(title) || (size != SIZE_UNKNOWN && size != title->size) ||
        tags == DIFFERENT || strcmp(coding_of(stored), coding_of(reply)) != 0)
        return false;
    if (has_strong_tag(title->origin, stored) && has_strong_tag(title->origin, reply))
        return true;
    if (dates != UNSTATED)
        return dates == SAME && (has_strong_date(title->origin, stored) ||
                                 origin_is_immutable(title->origin, title->key));
    return origin_is_immutable(title->origin, title->key);
}

bool version_is_confirmed(const struct title *title, const struct fields *reply)
{
    enum evidence tags = compare_tags(title, reply);
    if (tags == SAME && has_strong_tag(title->origin, &title->head->fields))
        return true;
    /* Here the date is what bytes are joined by, so it must not move. */
    return tags != DIFFERENT && compare_dates(title, reply) != DIFFERENT;
}

bool version_add_if_range(const struct title *title, struct fields *request)
{
    const struct fields *stored = &title->head->fields;
    if (has_strong_tag(title->origin, stored))
        return fields_add(request, "If-Range", fields_get(stored, "ETag"));
    /* RFC 9110 allows a date only from a client that has no tag at all. */
    if (!tag_of(title->origin, stored) && has_strong_date(title->origin, stored))
        return fields_add(request, "If-Range", fields_get(stored, "Last-Modified"));
    return true;
}

bool version_add_conditions(const struct title *title, struct fields *request)
{
    const char *tag = tag_of(title->origin, &title->head->fields);
    const char *date = fields_get_single(&title->head->fields, "Last-Modified");
    return (!tag || fields_add(request, "If-None-Match", tag)) &&
           (!date || fields_add(request, "If-Modified-Since", date));
}
