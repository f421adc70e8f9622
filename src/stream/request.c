#include "stream/request.h"

#include "http/target.h"
#include "stream/hub.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

struct request *request_create(const char *method, const char *target, const char *client)
{
    struct request *request = malloc(sizeof *request);
    if (!request)
        return NULL;
    *request =
        (struct request){.references = 1, .method = strdup(method), .target = strdup(target)};
    memccpy(request->client, client, '\0', sizeof request->client - 1);
    if (request->method && request->target)
        return request;
    request_release(request);
    return NULL;
}

struct request *request_hold(struct request *request)
{
    atomic_fetch_add(&request->references, 1);
    return request;
}

void request_release(struct request *request)
{
    if (!request || atomic_fetch_sub(&request->references, 1) > 1)
        return;
    free(request->method);
    free(request->target);
    fields_free(&request->fields);
    text_free(&request->body);
    text_free(&request->key);
    text_free(&request->signature);
    free(request);
}

struct origin *request_origin_of(struct hub *hub, const char *key)
{
    struct origin *best = NULL;
    size_t best_length = 0;
    for (size_t i = 0; i < hub->origin_count; i++) {
        size_t length = strlen(hub->routes[i]);
        if (length > best_length && starts_with(key, hub->routes[i])) {
            best = &hub->origins[i];
            best_length = length;
        }
    }
    return best;
}

/* Routing goes by the key, so that no other spelling of a prefix leads to another origin. */
static struct origin *route(struct hub *hub, const char *target, struct text *key,
                            struct text *signature)
{
    target_key(target, "", key, signature);
    struct origin *origin = request_origin_of(hub, text_string(key));
    if (origin && origin->settings.ignore_query[0]) {
        text_clear(key);
        target_key(target, origin->settings.ignore_query, key, signature);
    }
    return origin;
}

/* An origin expects targets that start with its prefix as the admin spelt it. */
static bool respell_prefix(struct request *request)
{
    const char *prefix = request->origin->settings.prefix, *rest = request->target;
    if (starts_with(rest, prefix))
        return true;
    for (const char *slash = prefix; (slash = strchr(slash, '/')); slash++)
        rest = strchr(rest, '/') + 1;
    struct text target = {0};
    text_printf(&target, "%s%s", prefix, rest);
    char *respelt = text_take(&target);
    if (!respelt)
        return false;
    free(request->target);
    request->target = respelt;
    return true;
}

bool request_route(struct hub *hub, struct request *request)
{
    request->origin = route(hub, request->target, &request->key, &request->signature);
    if (request->key.failed || request->signature.failed)
        return false;
    request->hash = hub_hash(hub, text_string(&request->key));
    request->directives = freshness_read_request(&request->fields);
    return !request->origin || respell_prefix(request);
}

bool request_key_of(struct hub *hub, const char *path, struct text *key)
{
    struct text signature = {0};
    size_t length = strcspn(path, "#");
    char *target = strndup(path, length);
    if (target) {
        route(hub, target, key, &signature);
        target_escape(path + length, key);
    }
    free(target);
    text_free(&signature);
    return key->length > 0 && !key->failed;
}

bool request_is_head(const struct request *request)
{
    return strcmp(request->method, "HEAD") == 0;
}

bool request_loops(const struct hub *hub, const struct request *request)
{
    for (struct member hop = {0}; fields_next_member(&request->fields, "Via", &hop);) {
        if (memmem(hop.text.start, hop.text.length, hub->name, strlen(hub->name)))
            return true;
    }
    return false;
}

static bool is_for_this_hop(const char *name, const struct fields *fields)
{
    (void)fields;
    return field_is_among(name,
                          (const char *[]){"Host", "Content-Length", "Expect", "Weir-Peek", NULL});
}

static bool narrows_the_reply(const char *name, const struct fields *fields)
{
    (void)fields;
    return field_is_among(name, (const char *[]){"Range", "If-Range", "If-Match", "If-None-Match",
                                                 "If-Modified-Since", "If-Unmodified-Since", NULL});
}

bool request_imitate(struct request *request, const struct request *model, struct extent range)
{
    struct fields *fields = &request->fields;
    char value[64];
    if (!fields_copy(fields, &model->fields))
        return false;
    fields_remove_if(fields, narrows_the_reply, NULL);
    fields_remove(fields, "Cache-Control");
    fields_remove(fields, "Pragma");
    snprintf(value, sizeof value, "bytes=%" PRIu64 "-%" PRIu64, range.start, range.end - 1);
    return range.end == UINT64_MAX || fields_add(fields, "Range", value);
}

bool request_order(const struct hub *hub, const struct request *request, bool verbatim,
                   struct fetch_order *order)
{
    *order = (struct fetch_order){.method = request->method,
                                  .redirect_ttl = hub->settings.default_ttl,
                                  .timeout = hub->settings.origin_timeout};
    if (!fetch_method_reads(request->method) &&
        (request->body.length || fields_get(&request->fields, "Content-Length")))
        order->body = &request->body;
    if (!fields_copy(&order->fields, &request->fields))
        return false;
    fields_drop_hop_by_hop(&order->fields);
    fields_remove_if(&order->fields, is_for_this_hop, NULL);
    if (!verbatim)
        fields_remove_if(&order->fields, narrows_the_reply, NULL);
    char via[sizeof hub->name + 8];
    snprintf(via, sizeof via, "1.1 %s", hub->name);
    return (verbatim || fields_set(&order->fields, "Accept-Encoding", "identity")) &&
           fields_add(&order->fields, "Via", via) &&
           origin_address(request->origin, request->target, order);
}
