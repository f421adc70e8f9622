#include "web/admin/port.h"

#include "web/admin/assets.h"
#include "web/admin/handlers.h"
#include "web/tls.h"

#include <netdb.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { CONNECTIONS_MAX = 256, CLIENT_CONNECTIONS_MAX = 128, IDLE_SECONDS = 30, BODY_MIB_MAX = 32 };

/* Whose token opens a route, beside the admin's. */
enum audience { FOR_NOBODY, FOR_ADMIN, FOR_OWNERS = 2, FOR_PUBLISHER = 4, FOR_CHILDREN = 8 };

struct route {
    const char *method, *path;
    api_handler *handle;
    const char *parameters; /* that it takes, each between spaces */
    enum audience audience;
};

static const struct route routes[] = {
    {"GET", "/metrics", api_metrics, NULL, FOR_ADMIN},
    {"GET", "/api/v1/status", api_status, "", FOR_ADMIN},
    {"GET", "/api/v1/streams", api_streams, "", FOR_ADMIN},
    {"GET", "/api/v1/renditions", api_renditions, "", FOR_ADMIN},
    {"GET", "/api/v1/history", api_history, " since ", FOR_ADMIN},
    {"GET", "/api/v1/changes", api_changes, "", FOR_ADMIN},
    {"GET", "/api/v1/curve", api_curve, "", FOR_ADMIN},
    {"GET", "/api/v1/advice", api_advice, "", FOR_ADMIN},
    {"GET", "/api/v1/settings", api_settings, "", FOR_ADMIN},
    {"PATCH", "/api/v1/settings", api_settings_change, "", FOR_ADMIN},
    {"GET", "/api/v1/settings/details", api_settings_details, "", FOR_ADMIN},
    {"GET", "/api/v1/objects", api_objects, " path search state sort order offset limit format ",
     FOR_ADMIN},
    {"GET", "/api/v1/bitrate", api_bitrate, " path ", FOR_ADMIN},
    {"GET", "/api/v1/poster", api_poster, " path ", FOR_ADMIN},
    {"POST", "/api/v1/stage", api_stage, "", FOR_ADMIN},
    {"GET", "/api/v1/jobs", api_jobs, " batch ", FOR_ADMIN},
    {"DELETE", "/api/v1/jobs", api_jobs_cancel, " batch ", FOR_ADMIN},
    {"POST", "/api/v1/purge", api_purge, "", FOR_ADMIN},
    {"GET", "/api/v1/reservations", api_reservations, "", FOR_OWNERS},
    {"POST", "/api/v1/reservations", api_reserve, "", FOR_OWNERS},
    {"GET", "/api/v1/reservations/{id}", api_reservation, "", FOR_OWNERS},
    {"DELETE", "/api/v1/reservations/{id}", api_reservation_delete, " path ", FOR_OWNERS},
    {"POST", "/api/v1/reservations/{id}/update", api_reservation_update, "", FOR_OWNERS},
    {"POST", "/api/v1/reservations/{id}/release", api_reservation_release, "", FOR_OWNERS},
    {"GET", "/api/v1/reservations/{id}/log", api_reservation_log, "", FOR_OWNERS},
    {"GET", "/api/v1/owners", api_owners, "", FOR_ADMIN},
    {"POST", "/api/v1/owners", api_owner_add, "", FOR_ADMIN},
    {"DELETE", "/api/v1/owners/{name}", api_owner_remove, "", FOR_ADMIN},
    {"GET", "/api/v1/profiles", api_profiles, "", FOR_ADMIN},
    {"POST", "/api/v1/profiles", api_profile_define, "", FOR_ADMIN},
    {"DELETE", "/api/v1/profiles/{name}", api_profile_remove, "", FOR_ADMIN},
    {"POST", "/api/v1/profiles/{name}/arrive", api_profile_arrive, "", FOR_ADMIN},
    {"GET", "/api/v1/classes", api_classes, "", FOR_ADMIN},
    {"GET", "/api/v1/sizing", api_sizing, "", FOR_ADMIN},
    {"GET", "/api/v1/consistency", api_consistency, "", FOR_ADMIN},
    {"POST", "/api/v1/invalidate", api_invalidate, "", FOR_PUBLISHER},
    {"GET", "/api/v1/report", api_report, " epoch version ", FOR_CHILDREN},
};

static const struct field standing_headers[] = {
    {"Cache-Control", "no-store"},
    {"X-Content-Type-Options", "nosniff"},
    {"Referrer-Policy", "no-referrer"},
    {"Cross-Origin-Resource-Policy", "same-origin"},
    {"Content-Security-Policy", "default-src 'self'; img-src 'self' blob:; media-src http: https:; "
                                "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"},
};

struct admin_port {
    struct console *console;
    struct MHD_Daemon *daemon;
};

/* What a request has gathered between libmicrohttpd's calls. */
struct upload {
    struct text body;
    bool too_large;
};

static const char *header(const struct call *call, const char *name)
{
    return MHD_lookup_connection_value(call->connection, MHD_HEADER_KIND, name);
}

/* The audiences that the token belongs to: one file may serve a publisher and children alike. */
static unsigned authenticate(struct call *call)
{
    static const char scheme[] = "Bearer ";
    const char *credentials = header(call, "Authorization");
    if (!credentials || strncasecmp(credentials, scheme, strlen(scheme)) != 0)
        return FOR_NOBODY;
    credentials += strlen(scheme);
    credentials += strspn(credentials, " ");
    if (token_matches(&call->console->token, credentials))
        return FOR_ADMIN;
    unsigned audiences =
        (token_matches(&call->console->publisher_token, credentials) ? FOR_PUBLISHER : 0) |
        (token_matches(&call->console->report_token, credentials) ? FOR_CHILDREN : 0);
    if (audiences)
        return audiences;
    return api_find_owner(call->console->desk, credentials, call->owner) ? FOR_OWNERS : FOR_NOBODY;
}

/* A route may have one {name}, which stands for a whole segment. That is copied to `subject`. */
static bool matches(const char *route, const char *path, char subject[SETTINGS_NAME_MAX])
{
    size_t fixed = strcspn(route, "{");
    if (!route[fixed] || strncmp(route, path, fixed) != 0)
        return strcmp(route, path) == 0;
    size_t length = strcspn(path + fixed, "/");
    snprintf(subject, SETTINGS_NAME_MAX, "%.*s", (int)length, path + fixed);
    return length > 0 && length < SETTINGS_NAME_MAX &&
           strcmp(strchr(route, '}') + 1, path + fixed + length) == 0;
}

static void list_methods(const char *path, struct text *methods)
{
    for (size_t i = 0; i < COUNT_OF(routes); i++) {
        if (matches(routes[i].path, path, (char[SETTINGS_NAME_MAX]){0}))
            text_printf(methods, "%s%s", methods->length ? ", " : "", routes[i].method);
    }
}

static void explain_refusal(struct call *call)
{
    json_t *refusal = json_pack("{so}", "error", json_text(call->failure.text));
    json_object_update_new(refusal, call->details);
    if (!call_reply(call, refusal))
        text_clear(&call->reply);
}

static enum MHD_Result send_reply(struct call *call, const char *path, bool succeeded)
{
    if (succeeded && call->reply.failed)
        succeeded = call_out_of_memory(call);
    if (!succeeded)
        explain_refusal(call);
    if (!call->status)
        call->status = succeeded ? MHD_HTTP_OK : MHD_HTTP_BAD_REQUEST;

    struct MHD_Response *response = MHD_create_response_from_buffer(
        call->reply.length, call->reply.data, MHD_RESPMEM_MUST_FREE);
    if (!response) {
        text_free(&call->reply);
        return MHD_NO;
    }
    MHD_add_response_header(response, "Content-Type", call->type);
    for (size_t i = 0; i < COUNT_OF(standing_headers); i++)
        MHD_add_response_header(response, standing_headers[i].name, standing_headers[i].value);
    if (call->status == MHD_HTTP_UNAUTHORIZED)
        MHD_add_response_header(response, "WWW-Authenticate", "Bearer realm=\"weir\"");
    if (call->status == MHD_HTTP_METHOD_NOT_ALLOWED) {
        struct text methods = {0};
        list_methods(path, &methods);
        MHD_add_response_header(response, "Allow", text_string(&methods));
        text_free(&methods);
    }
    enum MHD_Result result = MHD_queue_response(call->connection, call->status, response);
    MHD_destroy_response(response);
    return result;
}

struct parameter_check {
    const char *known;
    struct failure *failure;
};

static enum MHD_Result check_parameter(void *context, enum MHD_ValueKind kind, const char *name,
                                       const char *value)
{
    (void)kind, (void)value;
    const struct parameter_check *check = context;
    char word[SETTINGS_NAME_MAX];
    snprintf(word, sizeof word, " %s ", name);
    if (strstr(check->known, word))
        return MHD_YES;
    failure_set(check->failure, "no parameter '%s'; this route takes:%s", name,
                *check->known ? check->known : " none");
    return MHD_NO;
}

static bool run_route(struct call *call, const struct route *route, const struct upload *upload)
{
    struct parameter_check check = {route->parameters, &call->failure};
    if (route->parameters)
        MHD_get_connection_values(call->connection, MHD_GET_ARGUMENT_KIND, check_parameter, &check);
    if (call->failure.text[0])
        return false;
    if (route->method[0] != 'P') /* only POST and PATCH have a body */
        return route->handle(call);

    if (upload->too_large || upload->body.failed)
        return call_refuse(call, MHD_HTTP_CONTENT_TOO_LARGE, "the body is over %d MiB",
                           BODY_MIB_MAX);
    json_error_t error = {.text = "out of memory"};
    call->body = upload->body.length ? json_loadb(upload->body.data, upload->body.length,
                                                  JSON_REJECT_DUPLICATES | JSON_DECODE_ANY, &error)
                                     : json_object();
    bool succeeded = json_is_object(call->body)
                         ? route->handle(call)
                         : fail(&call->failure, "the body is not a JSON object%s%s",
                                call->body ? "" : ": ", call->body ? "" : error.text);
    json_decref(call->body);
    return succeeded;
}

static bool dispatch(struct call *call, const char *method, const char *path,
                     const struct upload *upload)
{
    if (strcmp(method, "HEAD") == 0)
        method = "GET";
    const struct asset *asset = strcmp(method, "GET") == 0 ? asset_find(path) : NULL;
    if (asset) {
        call->type = asset->type;
        text_append(&call->reply, asset->start, (size_t)(asset->end - asset->start));
        return true;
    }
    unsigned audiences = authenticate(call);
    if (audiences == FOR_NOBODY)
        return call_refuse(call, MHD_HTTP_UNAUTHORIZED, "the admin token is missing or wrong");

    bool path_is_known = false;
    for (size_t i = 0; i < COUNT_OF(routes); i++) {
        if (!matches(routes[i].path, path, call->subject))
            continue;
        path_is_known = true;
        if (strcmp(routes[i].method, method) != 0)
            continue;
        if (!(audiences & (FOR_ADMIN | routes[i].audience)))
            return call_refuse(call, MHD_HTTP_FORBIDDEN, "this token does not open %s", path);
        return run_route(call, &routes[i], upload);
    }
    if (path_is_known)
        return call_refuse(call, MHD_HTTP_METHOD_NOT_ALLOWED, "%s does not take %s", path, method);
    return call_refuse(call, MHD_HTTP_NOT_FOUND, "no route %s; /openapi.json lists them", path);
}

static enum MHD_Result on_request(void *context, struct MHD_Connection *connection,
                                  const char *path, const char *method, const char *version,
                                  const char *data, size_t *length, void **state)
{
    (void)version;
    struct admin_port *port = context;
    struct upload *upload = *state;
    if (!upload)
        return (*state = calloc(1, sizeof *upload)) ? MHD_YES : MHD_NO;

    char client[NI_MAXHOST];
    struct call call = {.console = port->console, .connection = connection, .client = client};
    if (*length) {
        upload->too_large |= upload->body.length + *length > BODY_MIB_MAX * MIB;
        if (!upload->too_large && authenticate(&call) != FOR_NOBODY)
            text_append(&upload->body, data, *length);
        *length = 0;
        return MHD_YES;
    }
    const union MHD_ConnectionInfo *peer =
        MHD_get_connection_info(connection, MHD_CONNECTION_INFO_CLIENT_ADDRESS);
    endpoint_name_peer(peer ? peer->client_addr : NULL, client, sizeof client);
    return send_reply(&call, path, dispatch(&call, method, path, upload));
}

static void on_completed(void *context, struct MHD_Connection *connection, void **state,
                         enum MHD_RequestTerminationCode code)
{
    (void)context, (void)connection, (void)code;
    struct upload *upload = *state;
    if (upload)
        text_free(&upload->body);
    free(upload);
}

struct admin_port *admin_port_start(struct console *console, int listener, bool is_secure,
                                    struct failure *failure)
{
    struct admin_port *port = calloc(1, sizeof *port);
    if (port) {
        port->console = console;
        // clang-format off
        port->daemon = MHD_start_daemon(
            MHD_USE_POLL_INTERNAL_THREAD | MHD_USE_THREAD_PER_CONNECTION | MHD_USE_ITC |
                tls_daemon_flags(is_secure),
            0, NULL, NULL, on_request, port,
            MHD_OPTION_LISTEN_SOCKET, listener,
            MHD_OPTION_NOTIFY_COMPLETED, on_completed, NULL,
            MHD_OPTION_CONNECTION_LIMIT, (unsigned)CONNECTIONS_MAX,
            MHD_OPTION_PER_IP_CONNECTION_LIMIT, (unsigned)CLIENT_CONNECTIONS_MAX,
            MHD_OPTION_CONNECTION_TIMEOUT, (unsigned)IDLE_SECONDS,
            MHD_OPTION_CONNECTION_MEMORY_LIMIT, (size_t)(128 * KIB),
            MHD_OPTION_ARRAY, tls_daemon_options(is_secure),
            MHD_OPTION_END);
        // clang-format on
    }
    if (port && port->daemon)
        return port;
    failure_set(failure, "cannot start the admin port");
    free(port);
    return NULL;
}

void admin_port_stop(struct admin_port *port)
{
    if (port)
        MHD_stop_daemon(port->daemon);
    free(port);
}
