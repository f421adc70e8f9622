#include "web/admin.h"

#include "web/api.h"
#include "web/assets.h"
#include "web/tls.h"

#include <netdb.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { CONNECTIONS_MAX = 256, CLIENT_CONNECTIONS_MAX = 128, IDLE_SECONDS = 30, BODY_MIB_MAX = 32 };

struct route {
    const char *method, *path;
    api_handler *handle;
    const char *parameters; /* that it takes, each between spaces */
};

static const struct route routes[] = {
    {"GET", "/metrics", api_metrics, NULL},
    {"GET", "/api/v1/status", api_status, ""},
    {"GET", "/api/v1/streams", api_streams, ""},
    {"GET", "/api/v1/renditions", api_renditions, ""},
    {"GET", "/api/v1/history", api_history, " since "},
    {"GET", "/api/v1/changes", api_changes, ""},
    {"GET", "/api/v1/curve", api_curve, ""},
    {"GET", "/api/v1/advice", api_advice, ""},
    {"GET", "/api/v1/settings", api_settings, ""},
    {"PATCH", "/api/v1/settings", api_settings_change, ""},
    {"GET", "/api/v1/settings/details", api_settings_details, ""},
    {"GET", "/api/v1/objects", api_objects, " path search state sort order offset limit format "},
    {"GET", "/api/v1/profile", api_profile, " path "},
    {"GET", "/api/v1/poster", api_poster, " path "},
    {"POST", "/api/v1/stage", api_stage, ""},
    {"GET", "/api/v1/jobs", api_jobs, " batch "},
    {"DELETE", "/api/v1/jobs", api_jobs_cancel, " batch "},
    {"POST", "/api/v1/purge", api_purge, ""},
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

static bool has_token(const struct call *call)
{
    static const char scheme[] = "Bearer ";
    const char *credentials = header(call, "Authorization");
    if (!credentials || strncasecmp(credentials, scheme, strlen(scheme)) != 0)
        return false;
    credentials += strlen(scheme);
    return token_matches(&call->console->token, credentials + strspn(credentials, " "));
}

static void list_methods(const char *path, struct text *methods)
{
    for (size_t i = 0; i < COUNT_OF(routes); i++) {
        if (strcmp(routes[i].path, path) == 0)
            text_printf(methods, "%s%s", methods->length ? ", " : "", routes[i].method);
    }
}

static enum MHD_Result send_reply(struct call *call, const char *path, bool succeeded)
{
    if (succeeded && call->reply.failed)
        succeeded = call_out_of_memory(call);
    if (!succeeded && !call_reply(call, json_pack("{so}", "error", json_text(call->failure.text))))
        text_clear(&call->reply);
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
    json_error_t error;
    call->body = json_loadb(text_string(&upload->body), upload->body.length,
                            JSON_REJECT_DUPLICATES | JSON_DECODE_ANY, &error);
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
    if (!has_token(call))
        return call_refuse(call, MHD_HTTP_UNAUTHORIZED, "the admin token is missing or wrong");

    bool path_is_known = false;
    for (size_t i = 0; i < COUNT_OF(routes); i++) {
        if (strcmp(routes[i].path, path) != 0)
            continue;
        if (strcmp(routes[i].method, method) == 0)
            return run_route(call, &routes[i], upload);
        path_is_known = true;
    }
    if (path_is_known)
        return call_refuse(call, MHD_HTTP_METHOD_NOT_ALLOWED, "%s does not take %s", path, method);
    return call_refuse(call, MHD_HTTP_NOT_FOUND, "no route %s; /openapi.json lists them", path);
}

static void name_client(struct MHD_Connection *connection, char name[NI_MAXHOST])
{
    const union MHD_ConnectionInfo *info =
        MHD_get_connection_info(connection, MHD_CONNECTION_INFO_CLIENT_ADDRESS);
    if (!info || getnameinfo(info->client_addr, sizeof(struct sockaddr_in6), name, NI_MAXHOST, NULL,
                             0, NI_NUMERICHOST) != 0)
        snprintf(name, NI_MAXHOST, "unknown");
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
        if (!upload->too_large && has_token(&call))
            text_append(&upload->body, data, *length);
        *length = 0;
        return MHD_YES;
    }
    name_client(connection, client);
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
