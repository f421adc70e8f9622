/* A visit from its request line to its entry in the access log. */
#include "web/player_port.h"

#include "base/clock.h"
#include "http/target.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define UPLOADS_MAX (256 * MIB) /* of all request bodies together */

/* libmicrohttpd unescapes the path and drops the query, so the target is taken here. */
void *visit_begin(void *context, const char *target, struct MHD_Connection *handle)
{
    struct porter *porter = context;
    struct connection *connection =
        MHD_get_connection_info(handle, MHD_CONNECTION_INFO_SOCKET_CONTEXT)->socket_context;
    struct visit *visit = connection ? malloc(sizeof *visit) : NULL;
    if (!visit)
        return NULL;
    *visit = (struct visit){
        .connection = connection,
        .handle = handle,
        .raw_target = strdup(target ? target : ""),
        .began = clock_now(),
        .began_wall = clock_wall(),
    };
    connection->visit = visit;
    connection->deadline =
        fmin(connection->deadline, visit->began + porter->port->settings.header_timeout);
    return visit;
}

struct field_list {
    struct fields *fields;
    unsigned status; /* of the refusal, if there is to be one */
};

static enum MHD_Result gather_field(void *context, enum MHD_ValueKind kind, const char *name,
                                    const char *value)
{
    (void)kind;
    struct field_list *list = context;
    struct fields *fields = list->fields;
    value = value ? value : "";
    if (fields_add(fields, name, value))
        return MHD_YES;
    bool is_too_much = fields->count >= FIELDS_MAX ||
                       fields->packed.length + strlen(name) + strlen(value) + 4 > FIELDS_BYTES_MAX;
    list->status = is_too_much ? 431 : 400;
    return MHD_NO;
}

static enum MHD_Result refuse_upload(struct visit *visit)
{
    return visit_send_error(visit, 413, "a request's body may be 8 MiB at most");
}

static bool has_too_many_ranges(const struct fields *fields)
{
    const char *value = fields_get_single(fields, "Range");
    struct ranges ranges;
    return value && strchr(value, ',') && range_resolve(value, 1, &ranges) == RANGE_TOO_MANY;
}

static enum MHD_Result read_fields(struct visit *visit)
{
    struct fields *fields = &visit->request->fields;
    struct field_list list = {.fields = fields};
    uint64_t length = 0;
    MHD_get_connection_values(visit->handle, MHD_HEADER_KIND, gather_field, &list);
    if (list.status == 431)
        return visit_send_error(visit, 431, "a request may have 256 fields and 24 KiB of them");
    if (list.status)
        return visit_send_error(visit, 400, "a header field is malformed");
    if (!fields_get_single(fields, "Host") && strcmp(visit->version, MHD_HTTP_VERSION_1_0) != 0)
        return visit_send_error(visit, 400, "a request needs one Host field");
    if (fields_get(fields, "Content-Length") &&
        (fields_get(fields, "Transfer-Encoding") ||
         !range_parse_content_length(fields_get_single(fields, "Content-Length"), &length)))
        return visit_send_error(visit, 400, "the length of the request's body is ambiguous");
    if (has_too_many_ranges(fields))
        return visit_send_error(visit, 416, "a request may ask for 64 ranges at most");
    return length > REQUEST_BODY_MAX ? refuse_upload(visit) : MHD_YES;
}

static enum MHD_Result read_head(struct visit *visit, const char *method, const char *version)
{
    struct connection *connection = visit->connection;
    struct failure failure;
    const char *target = target_check(visit->raw_target, &failure);
    visit->request = request_create(method, target ? target : "/", connection->name);
    if (!visit->request)
        return MHD_NO;
    connection->porter->visits++;
    connection->deadline = clock_now() + connection->porter->port->settings.idle_timeout;
    memccpy(visit->version, version, '\0', sizeof visit->version - 1);
    if (strlen(visit->raw_target) > TARGET_MAX)
        return visit_send_error(visit, 414, "a request's target may be 16 KiB at most");
    if (strcmp(method, "CONNECT") == 0 || syntax_token_length(slice_of(method)) != strlen(method))
        return visit_send_error(visit, 405, "this method is not passed on");
    if (!target)
        return visit_send_error(visit, 400, failure.text);
    if (starts_with(target, TRANSCODER_PREFIX) && !connection->porter->port->transcoder)
        return visit_send_error(visit, 404, "there is nothing here, since --renditions is not set");
    return read_fields(visit);
}

/* A reply cannot be queued in the middle of a body, so past a limit the rest is skipped. */
static void read_body(struct visit *visit, const char *data, size_t length)
{
    struct player_port *port = visit->connection->porter->port;
    struct text *body = &visit->request->body;
    visit->upload_bytes += length;
    body->failed |= visit->upload_bytes > REQUEST_BODY_MAX || port->upload_bytes > UPLOADS_MAX;
    size_t before = body->length;
    text_append(body, data, length);
    port->upload_bytes += body->length - before;
}

static struct stream *open_stream(struct visit *visit)
{
    const struct player_port *port = visit->connection->porter->port;
    if (port->transcoder && starts_with(visit->request->target, TRANSCODER_PREFIX))
        return transcoder_open(port->transcoder, visit->request, visit_wake, visit);
    return stream_open(port->hub, visit->request, visit_wake, visit);
}

static enum MHD_Result answer(struct visit *visit)
{
    struct request *request = visit->request;
    visit->connection->deadline = INFINITY;
    if (visit->upload_bytes > REQUEST_BODY_MAX)
        return refuse_upload(visit);
    if (!visit->stream && !request->body.failed)
        visit->stream = open_stream(visit);
    if (!visit->stream)
        return visit_send_error(visit, 503, "the server is short of memory");
    visit->reply = stream_reply(visit->stream, &visit->span);
    if (visit->reply)
        return visit_send_reply(visit);
    visit_park(visit);
    return MHD_YES;
}

/* Answering on the first call would close the connection, so only refusals do. */
enum MHD_Result visit_advance(void *porter, struct MHD_Connection *handle, const char *path,
                              const char *method, const char *version, const char *data,
                              size_t *length, void **state)
{
    (void)porter, (void)handle, (void)path;
    struct visit *visit = *state;
    if (!visit || !visit->raw_target || visit->is_abandoned)
        return MHD_NO;
    if (!visit->request)
        return read_head(visit, method, version);
    if (*length == 0)
        return answer(visit);
    read_body(visit, data, *length);
    *length = 0;
    return MHD_YES;
}

static struct access_record describe(struct visit *visit)
{
    const struct request *request = visit->request;
    const struct reply *reply = visit->reply;
    visit->raw_target[strcspn(visit->raw_target, "?")] = '\0'; /* unrouted, it may be signed */
    return (struct access_record){
        .client = visit->connection->name,
        .method = request->method,
        .version = visit->version,
        .target = request->origin ? request->key.data : visit->raw_target,
        .request = &request->fields,
        .outcome = reply_outcome_name(reply           ? reply_outcome(reply)
                                      : visit->status ? OUTCOME_REFUSED
                                                      : OUTCOME_MISS),
        .status = visit->status ? visit->status : 499, /* nginx's, for a player that left first */
        .offset = reply && reply->has_body ? reply->ranges.items[0].start : 0,
        .size = reply && reply->size != SIZE_UNKNOWN ? reply->size : 0,
        .began = visit->began_wall,
        .duration = clock_now() - visit->began,
    };
}

static void gauge_client(struct transcoder *transcoder, struct connection *connection)
{
    double rate = player_gauge_sample(&connection->gauge, connection->socket);
    if (rate > 0)
        transcoder_note_rate(transcoder, connection->name, rate);
}

static void finish_request(struct visit *visit)
{
    struct porter *porter = visit->connection->porter;
    struct player_port *port = porter->port;
    struct access_record record = describe(visit);
    if (visit->stream) {
        struct stream_totals totals = stream_close(visit->stream);
        record.bytes_from_cache = totals.bytes_from_cache;
        record.bytes_from_origin = totals.bytes_from_origin;
        record.is_segmented = totals.is_segmented;
    }
    if (port->transcoder)
        gauge_client(port->transcoder, visit->connection);
    if (port->observer)
        port->observer(port->context, &record);
    pthread_mutex_lock(&porter->lock);
    list_remove(&visit->in_ready);
    pthread_mutex_unlock(&porter->lock);
    port->upload_bytes -= visit->request->body.length;
    request_release(visit->request);
    porter->visits--;
}

void visit_end(void *context, struct MHD_Connection *handle, void **state,
               enum MHD_RequestTerminationCode code)
{
    (void)handle, (void)code;
    const struct settings *settings = &((struct porter *)context)->port->settings;
    struct visit *visit = *state;
    if (!visit)
        return;
    if (visit->request)
        finish_request(visit);
    visit->connection->visit = NULL;
    visit->connection->deadline = clock_now() + settings->idle_timeout + settings->header_timeout;
    stencil_put_back(visit);
    if (visit->parts)
        byteranges_body_destroy(visit->parts);
    span_drop(&visit->span);
    free(visit->raw_target);
    free(visit);
    *state = NULL;
}
