/* The admin API from the outside, as `weir ctl` calls it. */
#pragma once

#include "base/endpoint.h"
#include "web/json.h"
#include "web/token.h"

#include <curl/curl.h>

/* What the user said about the server. Each may be NULL. */
struct client_hints {
    const char *admin, *config, *cache_dir, *token_file, *ca_file;
};

struct client {
    struct endpoint endpoint;
    struct token token;
    CURL *curl;
    struct curl_slist *headers;
    struct text reply; /* the latest one's body */
    long status;       /* and its status; 0 if none came */
    struct failure failure;
};

/* Finds the server's address and token as the server itself would. The client begins zeroed, and
 * is closed whatever the outcome. */
bool client_open(struct client *client, const struct client_hints *hints);
void client_close(struct client *client);

/* `body` may be NULL. A refusal fails with the server's reason. */
bool client_call(struct client *client, const char *method, const char *route, const json_t *body);
/* The latest reply as JSON, for the caller to free. NULL on failure. */
json_t *client_reply(struct client *client);

/* Adds "name=value" to a route's query, if there is a value. */
void client_add_parameter(struct text *route, const char *name, const char *value);
