#include "origin/fetch_private.h"

#include "base/clock.h"
#include "base/units.h"
#include "http/detour.h"
#include "origin/folder.h"
#include "origin/redirect.h"

#include <stdio.h>
#include <stdlib.h>
#include <strings.h>

enum { RECEIVE_BUFFER = 128 * 1024 };

struct fetch {
    struct fetcher *fetcher;
    struct list link;
    struct fetch_order order;
    const struct fetch_handler *handler;
    void *context;

    CURL *handle;
    struct curl_slist *lines;
    struct text url, next_url; /* of this hop, and of the one that it redirects to */
    unsigned redirects;
    bool abroad, next_abroad;
    struct detour detour;

    struct fields reply;
    struct text line; /* the field being read, which the next line may continue */
    bool head_done, paused, stopped;
    const char *refusal;
    double heard_at;
};

void fetch_order_free(struct fetch_order *order)
{
    text_free(&order->url);
    text_free(&order->ca_file);
    text_free(&order->redirect_hosts);
    fields_free(&order->fields);
    fields_free(&order->credentials);
}

static bool refuse(struct fetch *fetch, const char *reason)
{
    fetch->refusal = reason;
    return false;
}

static bool finish_field(struct fetch *fetch)
{
    bool added = fetch->line.length == 0 ||
                 fields_add_line(&fetch->reply, fetch->line.data, fetch->line.length);
    text_clear(&fetch->line);
    return added || refuse(fetch, "the reply's header is malformed or too large");
}

static bool will_follow(struct fetch *fetch, unsigned status)
{
    const char *location = fields_get(&fetch->reply, "Location");
    if (!redirect_is_status(status) || !location || !fetch_method_reads(fetch->order.method))
        return false;
    enum redirect_kind kind =
        redirect_judge(fetch->order.url.data, fetch->url.data, location,
                       text_string(&fetch->order.redirect_hosts), &fetch->next_url);
    fetch->next_abroad = kind == REDIRECT_ABROAD;
    return kind != REDIRECT_NOT_FOLLOWED;
}

static void note_final_url(struct fetch *fetch)
{
    fields_remove(&fetch->reply, FETCH_FINAL_URL);
    char *url = fetch->redirects ? strndup(fetch->url.data, strcspn(fetch->url.data, "?#")) : NULL;
    if (url)
        fields_add(&fetch->reply, FETCH_FINAL_URL, url);
    free(url);
}

static bool finish_head(struct fetch *fetch)
{
    long status = 0;
    curl_easy_getinfo(fetch->handle, CURLINFO_RESPONSE_CODE, &status);
    if (status < 200) {
        fields_free(&fetch->reply);
        return true;
    }
    fetch->head_done = true;
    if (will_follow(fetch, (unsigned)status)) {
        detour_add(&fetch->detour, &fetch->order.fields, (unsigned)status, &fetch->reply,
                   clock_wall(), fetch->order.redirect_ttl);
        return fetch->redirects < REDIRECTS_MAX || refuse(fetch, "too many redirects");
    }
    if (fetch->redirects &&
        !detour_restrict(&fetch->detour, (unsigned)status, &fetch->reply, clock_wall()))
        return refuse(fetch, "the reply's header is too large");
    note_final_url(fetch);
    fetch->stopped =
        fetch->handler->head(fetch->context, (unsigned)status, &fetch->reply) == FETCH_STOP;
    /* Where no body follows, going on keeps the connection. */
    return !fetch->stopped || status == 304 || strcmp(fetch->order.method, "HEAD") == 0;
}

static bool take_line(struct fetch *fetch, const char *line, size_t length)
{
    while (length > 0 && (line[length - 1] == '\n' || line[length - 1] == '\r'))
        length--;
    if (length == 0)
        return finish_field(fetch) && finish_head(fetch);
    if (length >= 5 && memcmp(line, "HTTP/", 5) == 0)
        return true;
    bool continues = line[0] == ' ' || line[0] == '\t';
    if (!continues && !finish_field(fetch))
        return false;
    text_append(&fetch->line, line, length);
    return (!fetch->line.failed && fetch->line.length <= FIELDS_BYTES_MAX) ||
           refuse(fetch, "the reply's header is too large");
}

static size_t on_header(char *line, size_t size, size_t count, void *context)
{
    struct fetch *fetch = context;
    size_t length = size * count;
    /* A head must come whole within the timeout, so its lines do not count as hearing anything. */
    if (!fetch->head_done && !take_line(fetch, line, length))
        return 0;
    if (fetch->head_done)
        fetch->heard_at = clock_now();
    return length;
}

static size_t on_body(char *data, size_t size, size_t count, void *context)
{
    struct fetch *fetch = context;
    size_t length = size * count;
    if (fetch->next_url.length > 0)
        return length; /* a redirect's body; the timeout bounds it */
    fetch->heard_at = clock_now();
    enum fetch_verdict verdict = FETCH_STOP;
    if (!fetch->stopped)
        verdict = fetch->handler->body(fetch->context, (const uint8_t *)data, length);
    fetch->paused = verdict == FETCH_PAUSE;
    fetch->stopped = verdict == FETCH_STOP;
    if (fetch->paused)
        return CURL_WRITEFUNC_PAUSE;
    return fetch->stopped ? 0 : length;
}

static bool add_line(struct fetch *fetch, const char *name, const char *separator,
                     const char *value)
{
    struct text line = {0};
    text_printf(&line, "%s%s%s", name, separator, value);
    struct curl_slist *lines = line.failed ? NULL : curl_slist_append(fetch->lines, line.data);
    text_free(&line);
    if (lines)
        fetch->lines = lines;
    return lines;
}

/* Tokens come in fields of any name, so another host gets only those that are known to be plain. */
static bool may_go_abroad(const char *name)
{
    static const char *const plain[] = {"Accept", "If-", "Range", "Origin", "User-Agent", "Via"};
    for (size_t i = 0; i < COUNT_OF(plain); i++) {
        if (strncasecmp(name, plain[i], strlen(plain[i])) == 0)
            return true;
    }
    return false;
}

static bool add_lines(struct fetch *fetch)
{
    /* libcurl's notation: "Name;" sends an empty field, and "Name:" suppresses its own. */
    static const char *const its_own[] = {"Accept", "Content-Type", "Expect"};
    const struct fetch_order *order = &fetch->order;
    bool added = true;
    for (struct field field = {0}; added && fields_next(&order->fields, &field);) {
        bool replaced = fields_get(&order->credentials, field.name) ||
                        (order->login && strcasecmp(field.name, "Authorization") == 0);
        if (fetch->abroad ? may_go_abroad(field.name) : !replaced)
            added = add_line(fetch, field.name, *field.value ? ": " : ";", field.value);
    }
    for (struct field field = {0};
         added && !fetch->abroad && fields_next(&order->credentials, &field);)
        added = add_line(fetch, field.name, *field.value ? ": " : ";", field.value);
    for (size_t i = 0; added && i < COUNT_OF(its_own); i++)
        added = add_line(fetch, its_own[i], ":", "");
    return added;
}

static void set_method(CURL *handle, const struct fetch_order *order)
{
    if (strcmp(order->method, "HEAD") == 0)
        curl_easy_setopt(handle, CURLOPT_NOBODY, 1L);
    else if (strcmp(order->method, "GET") != 0)
        curl_easy_setopt(handle, CURLOPT_CUSTOMREQUEST, order->method);
    /* libcurl silently repeats a request if a reused connection dies, and a write must not be. */
    curl_easy_setopt(handle, CURLOPT_FRESH_CONNECT, (long)!fetch_method_reads(order->method));
    if (order->body) {
        curl_easy_setopt(handle, CURLOPT_POSTFIELDSIZE_LARGE, (curl_off_t)order->body->length);
        curl_easy_setopt(handle, CURLOPT_POSTFIELDS, text_string(order->body));
    }
}

static void set_transport(CURL *handle, const struct fetch_order *order)
{
    curl_easy_setopt(handle, CURLOPT_PROTOCOLS_STR, "http,https");
    curl_easy_setopt(handle, CURLOPT_PROXY, "");
    /* A paused HTTP/2 stream would go on buffering. */
    curl_easy_setopt(handle, CURLOPT_HTTP_VERSION, (long)CURL_HTTP_VERSION_1_1);
    curl_easy_setopt(handle, CURLOPT_PATH_AS_IS, 1L);
    curl_easy_setopt(handle, CURLOPT_NOSIGNAL, 1L);
    curl_easy_setopt(handle, CURLOPT_BUFFERSIZE, (long)RECEIVE_BUFFER);
    if (order->ca_file.length > 0) {
        curl_easy_setopt(handle, CURLOPT_CAINFO, order->ca_file.data);
        curl_easy_setopt(handle, CURLOPT_CAPATH, NULL);
    }
    if (order->folder)
        curl_easy_setopt(handle, CURLOPT_ABSTRACT_UNIX_SOCKET, folder_socket_name(order->folder));
}

static bool begin_hop(struct fetch *fetch)
{
    CURL *handle = fetch->handle = curl_easy_init();
    if (!handle || fetch->url.failed || !add_lines(fetch))
        return false;
    fetch->head_done = false;
    fetch->heard_at = clock_now();
    set_transport(handle, &fetch->order);
    set_method(handle, &fetch->order);
    curl_easy_setopt(handle, CURLOPT_URL, fetch->url.data);
    curl_easy_setopt(handle, CURLOPT_HTTPHEADER, fetch->lines);
    curl_easy_setopt(handle, CURLOPT_USERPWD, fetch->abroad ? NULL : fetch->order.login);
    curl_easy_setopt(handle, CURLOPT_PRIVATE, fetch);
    curl_easy_setopt(handle, CURLOPT_HEADERFUNCTION, on_header);
    curl_easy_setopt(handle, CURLOPT_HEADERDATA, fetch);
    curl_easy_setopt(handle, CURLOPT_WRITEFUNCTION, on_body);
    curl_easy_setopt(handle, CURLOPT_WRITEDATA, fetch);
    return curl_multi_add_handle(fetch->fetcher->multi, handle) == CURLM_OK;
}

static void end_hop(struct fetch *fetch)
{
    if (fetch->handle)
        curl_multi_remove_handle(fetch->fetcher->multi, fetch->handle);
    curl_easy_cleanup(fetch->handle);
    curl_slist_free_all(fetch->lines);
    fetch->handle = NULL;
    fetch->lines = NULL;
    fields_free(&fetch->reply);
    text_free(&fetch->line);
    text_free(&fetch->url);
}

static void destroy(struct fetch *fetch)
{
    end_hop(fetch);
    list_remove(&fetch->link);
    text_free(&fetch->next_url);
    detour_free(&fetch->detour);
    fetch_order_free(&fetch->order);
    free(fetch);
}

static void end(struct fetch *fetch, enum fetch_ending ending, const char *reason)
{
    const struct fetch_handler *handler = fetch->handler;
    void *context = fetch->context;
    fetch->stopped = true; /* in case libcurl flushes what it held back while paused */
    destroy(fetch);
    handler->end(context, ending, reason);
}

struct fetch *fetch_start(struct fetcher *fetcher, struct fetch_order *order,
                          const struct fetch_handler *handler, void *context)
{
    struct fetch *fetch = malloc(sizeof *fetch);
    if (!fetch) {
        fetch_order_free(order);
        return NULL;
    }
    *fetch =
        (struct fetch){.fetcher = fetcher, .order = *order, .handler = handler, .context = context};
    list_append(&fetcher->fetches, &fetch->link);
    text_append_string(&fetch->url, text_string(&order->url));
    if (begin_hop(fetch))
        return fetch;
    destroy(fetch);
    return NULL;
}

void fetch_resume(struct fetch *fetch)
{
    fetch->paused = false;
    fetch->heard_at = clock_now();
    /* libcurl does not end the transfer by itself when a write fails in here. */
    if (curl_easy_pause(fetch->handle, CURLPAUSE_CONT) != CURLE_OK || fetch->stopped)
        end(fetch, fetch->stopped ? FETCH_STOPPED : FETCH_BROKEN, "the transfer cannot go on");
}

void fetch_cancel(struct fetch *fetch)
{
    end(fetch, FETCH_STOPPED, "cancelled");
}

static void follow_redirect(struct fetch *fetch)
{
    end_hop(fetch);
    fetch->url = fetch->next_url;
    fetch->next_url = (struct text){0};
    fetch->abroad = fetch->next_abroad;
    fetch->redirects++;
    if (!begin_hop(fetch))
        end(fetch, FETCH_BROKEN, "out of memory");
}

static bool is_hopeless(CURLcode code)
{
    return code == CURLE_PEER_FAILED_VERIFICATION || code == CURLE_SSL_CACERT_BADFILE ||
           code == CURLE_URL_MALFORMAT || code == CURLE_UNSUPPORTED_PROTOCOL ||
           code == CURLE_WEIRD_SERVER_REPLY;
}

void fetch_finished(CURL *handle, CURLcode code)
{
    struct fetch *fetch;
    curl_easy_getinfo(handle, CURLINFO_PRIVATE, &fetch);
    if (fetch->refusal)
        end(fetch, FETCH_REFUSED, fetch->refusal);
    else if (fetch->stopped)
        end(fetch, FETCH_STOPPED, "stopped");
    else if (fetch->next_url.length > 0)
        follow_redirect(fetch);
    else if (code != CURLE_OK)
        end(fetch, is_hopeless(code) ? FETCH_REFUSED : FETCH_BROKEN, curl_easy_strerror(code));
    else if (!fetch->head_done)
        end(fetch, FETCH_BROKEN, "the connection closed within the reply's header");
    else
        end(fetch, FETCH_COMPLETE, "complete");
}

void fetches_expire(struct fetcher *fetcher, double now)
{
    list_each_safe (struct fetch, fetch, &fetcher->fetches, link) {
        if (fetch->paused || now - fetch->heard_at <= fetch->order.timeout)
            continue;
        struct failure reason;
        failure_set(&reason, "no answer for %s", units_time(fetch->order.timeout).text);
        end(fetch, FETCH_TIMED_OUT, reason.text);
    }
}

void fetches_cancel(struct fetcher *fetcher)
{
    list_each_safe (struct fetch, fetch, &fetcher->fetches, link)
        fetch_cancel(fetch);
}
