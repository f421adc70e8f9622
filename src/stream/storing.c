#include "stream/storing.h"

#include "base/clock.h"
#include "http/date.h"
#include "http/vary.h"
#include "stream/bulletin.h"
#include "stream/library.h"
#include "stream/lookup.h"
#include "stream/version.h"

static const char *const references[] = {"Location", "Content-Location"};

bool storing_is_allowed(const struct request *request, unsigned status, const struct fields *reply)
{
    /* A body that ends with its connection cannot be told from one that was cut short. */
    bool is_framed = status == 204 || status == 206 || fields_get(reply, "Content-Length") ||
                     fields_list_has(reply, "Transfer-Encoding", "chunked");
    return is_framed && !request_is_head(request) &&
           freshness_may_store(&request->fields, status, reply);
}

bool storing_speaks_for_all(const struct request *request)
{
    return !fields_get(&request->fields, "Authorization") && !request->directives.no_store;
}

/* Makes the origin's references to itself lead through the cache. */
static bool localise(const struct request *request, struct fields *fields)
{
    bool done = true;
    for (size_t i = 0; done && i < COUNT_OF(references); i++) {
        const char *value = fields_get(fields, references[i]);
        struct text local = {0};
        if (value && (value[0] == '/' || strstr(value, "://")) &&
            origin_localise(request->origin, request->target, value, &local))
            done = fields_set(fields, references[i], local.data);
        text_free(&local);
    }
    return done;
}

static bool add_date(struct fields *fields)
{
    return fields_get(fields, "Date") || fields_add(fields, "Date", date_format(clock_wall()).text);
}

static const char *why_one_piece(const struct title *title)
{
    if (title->head->status != 200)
        return "it is not a reply with status 200";
    if (!version_is_provable(title->origin, title->key, &title->head->fields))
        return "the origin gives it no strong validator, so its ranges cannot be joined safely";
    return NULL;
}

struct title *storing_make_title(struct hub *hub, const struct request *request, unsigned status,
                                 const struct fields *reply, uint64_t size, double asked)
{
    struct fields fields = {0};
    bool copied = fields_copy(&fields, reply) && localise(request, &fields) && add_date(&fields);
    freshness_strip_for_storage(&fields);
    struct head *head = head_create(status == 206 ? 200 : status, &fields, asked, clock_wall(),
                                    hub->settings.default_ttl);
    bool is_useful = copied && head && (head->status == 200 || head->freshness.lifetime > 0) &&
                     (status != 206 || size != SIZE_UNKNOWN);
    struct title *title =
        is_useful ? title_create(hub, request->key.data, request->origin, head, size) : NULL;
    head_release(head);
    if (title && why_one_piece(title)) {
        title_set_reason(title, why_one_piece(title));
        title->flags = TITLE_ONE_PIECE | TITLE_EXAMINED;
    }
    return title;
}

void storing_add(struct title *title, const struct request *request)
{
    struct text variant = {0};
    vary_selector(&title->head->fields, &request->fields, &variant);
    if (!variant.failed)
        library_add(title, text_string(&variant), 0);
    text_free(&variant);
}

bool storing_list_relayed(const struct request *request, const struct fields *reply,
                          struct fields *relayed)
{
    if (!fields_copy(relayed, reply))
        return false;
    fields_drop_hop_by_hop(relayed);
    fields_remove(relayed, "Content-Length");
    return localise(request, relayed);
}

static bool is_not_personal(const char *name, const struct fields *stored)
{
    static const char *const names[] = {"Content-Length", "Content-Range", "Content-Encoding",
                                        NULL};
    return fields_get(stored, name) || field_is_among(name, names);
}

void storing_list_personal(const struct fields *reply, const struct fields *stored,
                           struct fields *personal)
{
    if (!fields_copy(personal, reply))
        return;
    fields_drop_hop_by_hop(personal);
    fields_remove_if(personal, is_not_personal, stored);
}

static void invalidate_key(struct hub *hub, const char *key)
{
    lookups_spoil(hub, key, false);
    library_retire_key(hub, key);
    bulletin_note(hub->bulletin, key);
}

void storing_invalidate(struct hub *hub, const struct request *request, const struct fields *reply)
{
    const char *method = request->method;
    if (fetch_method_reads(method) || strcmp(method, "OPTIONS") == 0 ||
        strcmp(method, "TRACE") == 0)
        return;
    invalidate_key(hub, request->key.data);
    for (size_t i = 0; i < COUNT_OF(references); i++) {
        const char *value = fields_get(reply, references[i]);
        struct text local = {0}, key = {0};
        if (value && origin_localise(request->origin, request->target, value, &local) &&
            request_key_of(hub, strtok_r(local.data, "#", &(char *){0}), &key))
            invalidate_key(hub, key.data);
        text_free(&local);
        text_free(&key);
    }
}
