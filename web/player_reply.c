/* A reply's head, as the player gets it. */
#include "web/player_port.h"

#include "base/clock.h"
#include "origin/fetch.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

static bool add(struct MHD_Response *response, const char *name, const char *value)
{
    /* libmicrohttpd refuses an empty value; a space is the same on the wire. */
    return MHD_add_response_header(response, name, *value ? value : " ") == MHD_YES;
}

static bool has_prefix(const char *name, const char *prefix)
{
    return strncasecmp(name, prefix, strlen(prefix)) == 0;
}

/* Whether a stored field belongs in this reply. */
static bool is_passed_on(const struct visit *visit, const char *name)
{
    const struct reply *reply = visit->reply;
    if (field_is_named(name, FETCH_FINAL_URL))
        return false;
    if (reply->is_relayed)
        return true;
    if (field_is_named(name, "Age") || field_is_named(name, "Accept-Ranges"))
        return false;
    if (reply->status == reply->head->status)
        return true;
    if (reply->status == 206)
        return !field_is_named(name, "Content-MD5") && !field_is_named(name, "Content-Digest") &&
               !(visit->parts && field_is_named(name, "Content-Type"));
    if (reply->status == 304)
        return !has_prefix(name, "Content-") || field_is_named(name, "Content-Location");
    /* A refusal must not be cached as the object, but a page's script must be able to read it. */
    return has_prefix(name, "Access-Control-") || field_is_named(name, "Vary") ||
           field_is_named(name, "ETag");
}

static bool add_origin_fields(const struct visit *visit, struct MHD_Response *response)
{
    const struct reply *reply = visit->reply;
    bool added = true;
    for (struct field field = {0}; added && fields_next(&reply->head->fields, &field);)
        added = !is_passed_on(visit, field.name) || add(response, field.name, field.value);
    for (struct field field = {0}; added && fields_next(&reply->personal, &field);)
        added = add(response, field.name, field.value);
    return added;
}

static bool add_range_fields(const struct visit *visit, struct MHD_Response *response)
{
    const struct reply *reply = visit->reply;
    if (reply->head->status != 200 || reply->size == SIZE_UNKNOWN)
        return true;
    if (!add(response, "Accept-Ranges", "bytes"))
        return false;
    if (visit->parts)
        return add(response, "Content-Type", byteranges_body_type(visit->parts));
    struct extent range = reply->status == 206 ? reply->ranges.items[0] : (struct extent){0};
    return (reply->status != 206 && reply->status != 416) ||
           add(response, "Content-Range", range_write_content_range(range, reply->size).text);
}

static bool add_own_fields(const struct visit *visit, struct MHD_Response *response, double now)
{
    const char *reserve_url = visit->connection->porter->port->settings.reserve_url;
    char cache_status[96] = "weir";
    if (visit->reply)
        reply_write_cache_status(visit->reply, now, cache_status, sizeof cache_status);
    return add(response, "Cache-Status", cache_status) && add(response, "Via", "1.1 weir") &&
           (!*reserve_url || add(response, "Weir-Reservations", reserve_url)) &&
           (visit->connection->porter->port->drain_until == 0 ||
            add(response, "Connection", "close"));
}

bool visit_add_fields(const struct visit *visit, struct MHD_Response *response, double now)
{
    char age[24];
    snprintf(age, sizeof age, "%" PRIu64, reply_age(visit->reply, now));
    return add_origin_fields(visit, response) &&
           (visit->reply->is_relayed ||
            (add_range_fields(visit, response) && add(response, "Age", age))) &&
           add_own_fields(visit, response, now);
}

static enum MHD_Result queue(struct visit *visit, unsigned status, struct MHD_Response *response)
{
    visit->status = status;
    return MHD_queue_response(visit->handle, status, response);
}

static enum MHD_Result queue_once(struct visit *visit, unsigned status,
                                  struct MHD_Response *response, bool is_whole)
{
    enum MHD_Result result = is_whole ? queue(visit, status, response) : MHD_NO;
    MHD_destroy_response(response);
    return result;
}

enum MHD_Result visit_send_error(struct visit *visit, unsigned status, const char *reason)
{
    char body[sizeof(struct failure) + 16];
    int length = snprintf(body, sizeof body, "weir: %s\n", reason);
    struct MHD_Response *response =
        MHD_create_response_from_buffer((size_t)length, body, MHD_RESPMEM_MUST_COPY);
    if (!response)
        return MHD_NO;
    return queue_once(visit, status, response,
                      add(response, "Content-Type", "text/plain; charset=utf-8") &&
                          add(response, "X-Content-Type-Options", "nosniff") &&
                          add(response, "Cache-Control", "no-store") &&
                          add_own_fields(visit, response, clock_wall()));
}

/* libmicrohttpd would close the connection without a word. */
static bool heads_fit(const struct visit *visit)
{
    enum { FIELD_COST = 64, OWN_FIELDS = 1024 };
    const struct fields *all[] = {&visit->request->fields, &visit->reply->head->fields,
                                  &visit->reply->personal};
    size_t size = strlen(visit->raw_target) + OWN_FIELDS;
    for (size_t i = 0; i < COUNT_OF(all); i++)
        size += all[i]->packed.length + all[i]->count * FIELD_COST;
    return size <= HEADER_MEMORY;
}

enum MHD_Result visit_send_reply(struct visit *visit)
{
    const struct reply *reply = visit->reply;
    if (!reply->head)
        return visit_send_error(visit, reply->status, reply->error);
    if (!heads_fit(visit))
        return visit_send_error(visit, 431,
                                "a request's head and its reply's may have 31 KiB together");
    double now = clock_wall();
    struct MHD_Response *response = stencil_fill_in(visit, now);
    if (response)
        return queue(visit, reply->status, response);
    response = visit_make_body(visit);
    if (!response)
        return visit_send_error(visit, 503, "the server is short of memory");
    return queue_once(visit, reply->status, response, visit_add_fields(visit, response, now));
}
