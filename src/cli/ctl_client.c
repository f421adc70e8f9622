#include "cli/ctl_client.h"

#include "web/tls.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

enum { CONNECT_SECONDS = 10, REPLY_SECONDS = 600, REPLY_BYTES_MAX = 1 << 30 };

static bool take_hint(struct config *config, const char *name, const char *text,
                      struct failure *failure)
{
    return !text || config_set(config, SOURCE_FLAG, name, text, failure);
}

static bool read_config(struct config *config, const struct client_hints *hints,
                        struct failure *failure)
{
    const char *after_scheme = hints->admin ? strstr(hints->admin, "://") : NULL;
    return take_hint(config, "admin", after_scheme ? after_scheme + strlen("://") : hints->admin,
                     failure) &&
           take_hint(config, "cache-dir", hints->cache_dir, failure) &&
           take_hint(config, "admin-token-file", hints->token_file, failure) &&
           config_read(config, hints->config, failure);
}

/* A token that nobody named is sent to this machine only. */
static bool find_token(struct client *client, const struct config *config)
{
    struct token *token = &client->token;
    if (!token_read_given(token, config_text(config, "admin-token-file"), &client->failure))
        return false;
    char folder[SETTINGS_PATH_MAX];
    config_cache_dir(config, folder);
    if (token->text[0] || (config_text(config, "cache-dir") && token_read_own(token, folder)))
        return true;
    if (endpoint_is_local(&client->endpoint) &&
        !token_read_advertised(token, client->endpoint.port))
        token_read_own(token, folder);
    return true;
}

static size_t on_data(char *data, size_t size, size_t count, void *context)
{
    struct text *reply = context;
    text_append(reply, data, size * count);
    return reply->failed || reply->length > REPLY_BYTES_MAX ? 0 : size * count;
}

static bool prepare_transfers(struct client *client)
{
    client->curl = curl_easy_init();
    client->headers = curl_slist_append(NULL, "Content-Type: application/json");
    if (!client->curl || !client->headers)
        return fail(&client->failure, "cannot start libcurl");
    CURL *curl = client->curl;
    curl_easy_setopt(curl, CURLOPT_HTTPHEADER, client->headers);
    curl_easy_setopt(curl, CURLOPT_HTTPAUTH, CURLAUTH_BEARER);
    if (client->token.text[0])
        curl_easy_setopt(curl, CURLOPT_XOAUTH2_BEARER, client->token.text);
    curl_easy_setopt(curl, CURLOPT_PROXY, ""); /* one from the environment would see the token */
    curl_easy_setopt(curl, CURLOPT_CONNECTTIMEOUT, (long)CONNECT_SECONDS);
    curl_easy_setopt(curl, CURLOPT_TIMEOUT, (long)REPLY_SECONDS);
    curl_easy_setopt(curl, CURLOPT_WRITEFUNCTION, on_data);
    curl_easy_setopt(curl, CURLOPT_WRITEDATA, &client->reply);
    return true;
}

/* An address with no scheme is secure if the server's own settings say so. */
static bool prepare_tls(struct client *client, const struct config *config,
                        const struct client_hints *hints)
{
    const char *certificate = config_text(config, "tls-cert");
    if (certificate && (!*certificate || strcasecmp(certificate, "none") == 0 ||
                        strcasecmp(config_text(config, "tls"), "players") == 0))
        certificate = NULL;
    bool has_scheme = hints->admin && strstr(hints->admin, "://");
    client->endpoint.is_secure =
        has_scheme ? !starts_with(hints->admin, "http://") : certificate != NULL;
    if (hints->ca_file)
        curl_easy_setopt(client->curl, CURLOPT_CAINFO, hints->ca_file);
    return hints->ca_file || !certificate || !client->endpoint.is_secure ||
           !endpoint_is_local(&client->endpoint) ||
           tls_pin(client->curl, certificate, &client->failure);
}

bool client_open(struct client *client, const struct client_hints *hints)
{
    struct config config = {0};
    bool opened =
        read_config(&config, hints, &client->failure) &&
        endpoint_parse(config_text(&config, "admin"), &client->endpoint, &client->failure) &&
        find_token(client, &config) && prepare_transfers(client) &&
        prepare_tls(client, &config, hints);
    config_free(&config);
    return opened;
}

void client_close(struct client *client)
{
    curl_easy_cleanup(client->curl);
    curl_slist_free_all(client->headers);
    text_free(&client->reply);
}

static bool explain_refusal(struct client *client)
{
    json_t *reply = json_loads(text_string(&client->reply), 0, NULL);
    const char *reason = json_text_at(reply, "error");
    if (!*reason)
        failure_set(&client->failure, "%s answered %ld; is it weir's admin port?",
                    endpoint_url(&client->endpoint).text, client->status);
    else if (client->status == 401)
        failure_set(&client->failure,
                    "%s: set WEIR_ADMIN_TOKEN, or give the server's --config, --cache-dir or "
                    "--admin-token-file",
                    reason);
    else
        failure_set(&client->failure, "%s", reason);
    json_decref(reply);
    return false;
}

static CURLcode perform(struct client *client, const char *method, const char *url,
                        const char *body)
{
    curl_easy_setopt(client->curl, CURLOPT_URL, url);
    if (body)
        curl_easy_setopt(client->curl, CURLOPT_COPYPOSTFIELDS, body);
    else
        curl_easy_setopt(client->curl, CURLOPT_HTTPGET, 1L);
    curl_easy_setopt(client->curl, CURLOPT_CUSTOMREQUEST, method);
    text_clear(&client->reply);
    CURLcode code = curl_easy_perform(client->curl);
    if (code == CURLE_OK)
        curl_easy_getinfo(client->curl, CURLINFO_RESPONSE_CODE, &client->status);
    return code;
}

bool client_call(struct client *client, const char *method, const char *route, const json_t *body)
{
    struct endpoint_url base = endpoint_url(&client->endpoint);
    struct text url = {0};
    text_printf(&url, "%s%s", base.text, route);
    char *line = body ? json_line(body) : NULL;
    client->status = 0;
    CURLcode code = url.failed || (body && !line) ? CURLE_OUT_OF_MEMORY
                                                  : perform(client, method, url.data, line);
    free(line);
    text_free(&url);
    if (code == CURLE_COULDNT_CONNECT)
        return fail(&client->failure,
                    "nothing answers at %s: is weir running? --admin names another address",
                    base.text);
    if (!client->endpoint.is_secure && (code == CURLE_GOT_NOTHING || code == CURLE_RECV_ERROR))
        return fail(&client->failure,
                    "%s hung up; if it speaks HTTPS, give --admin an https:// address", base.text);
    if (code != CURLE_OK)
        return fail(&client->failure, "%s: %s", base.text, curl_easy_strerror(code));
    return client->status / 100 == 2 || explain_refusal(client);
}

json_t *client_reply(struct client *client)
{
    json_t *reply = json_loads(text_string(&client->reply), 0, NULL);
    if (!reply)
        explain_refusal(client);
    return reply;
}

void client_add_parameter(struct text *route, const char *name, const char *value)
{
    if (!value)
        return;
    text_printf(route, "%c%s=", strchr(text_string(route), '?') ? '&' : '?', name);
    for (const unsigned char *at = (const unsigned char *)value; *at; at++)
        text_printf(route, isalnum(*at) || strchr("/._-", *at) ? "%c" : "%%%02X", *at);
}
