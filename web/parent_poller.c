#include "web/parent_poller.h"

#include "base/log.h"
#include "stream/control_services.h"
#include "web/token.h"
#include "web/worker.h"

#include <curl/curl.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { REPORT_BYTES_MAX = 16 << 20 };

struct parent_poller {
    struct hub *hub;
    char parent[SETTINGS_PATH_MAX]; /* with no final slash */
    CURL *curl;
    struct text reply;
    bool is_failing;
    struct worker worker;
};

static size_t on_data(char *data, size_t size, size_t count, void *context)
{
    struct text *reply = context;
    text_append(reply, data, size * count);
    return reply->failed || reply->length > REPORT_BYTES_MAX ? 0 : size * count;
}

static int on_progress(void *context, curl_off_t a, curl_off_t b, curl_off_t c, curl_off_t d)
{
    (void)a, (void)b, (void)c, (void)d;
    return ((struct parent_poller *)context)->worker.stopping;
}

static bool fetch_report(struct parent_poller *poller, struct report_place place,
                         struct failure *failure)
{
    char url[2 * SETTINGS_PATH_MAX];
    snprintf(url, sizeof url, "%s/api/v1/report?epoch=%" PRIu64 "&version=%" PRIu64, poller->parent,
             place.epoch, place.version);
    curl_easy_setopt(poller->curl, CURLOPT_URL, url);
    CURLcode code = curl_easy_perform(poller->curl);
    if (code == CURLE_WRITE_ERROR)
        return fail(failure, "its reply is over %d MiB", REPORT_BYTES_MAX >> 20);
    if (code != CURLE_OK)
        return fail(failure, "%s", curl_easy_strerror(code));
    long status = 0;
    curl_easy_getinfo(poller->curl, CURLINFO_RESPONSE_CODE, &status);
    if (status == 401)
        return fail(failure, "it refuses the token: give it the same one in report-token-file");
    return status == 200 ||
           fail(failure, "it answered with status %ld; is that its admin port, and are reports on?",
                status);
}

static void poll_parent(void *context)
{
    struct parent_poller *poller = context;
    struct consistency_report state;
    struct failure failure;
    control_consistency(poller->hub, &state);
    bool is_current =
        fetch_report(poller, state.channel.parent, &failure) &&
        control_take_report(poller->hub, poller->reply.data, poller->reply.length, &failure);
    text_free(&poller->reply);
    if (poller->worker.stopping)
        return;
    if (!is_current)
        control_miss_report(poller->hub, &failure);
    if (!is_current && !poller->is_failing)
        log_warning("parent %s: %s; each play is validated until a report comes", poller->parent,
                    failure.text);
    if (is_current && poller->is_failing)
        log_info("parent %s: its reports come again", poller->parent);
    poller->is_failing = !is_current;
}

static bool prepare(struct parent_poller *poller, const struct settings *settings,
                    struct failure *failure)
{
    struct token token = {0};
    if (!token_read_file(&token, "parent-token-file", settings->parent_token_file, failure))
        return false;
    CURL *curl = poller->curl = curl_easy_init();
    if (!curl)
        return fail(failure, "cannot start libcurl");
    long patience = (long)ceil(settings->origin_timeout);
    curl_easy_setopt(curl, CURLOPT_PROTOCOLS_STR, "http,https");
    curl_easy_setopt(curl, CURLOPT_PROXY, "");
    curl_easy_setopt(curl, CURLOPT_NOSIGNAL, 1L);
    curl_easy_setopt(curl, CURLOPT_HTTPAUTH, CURLAUTH_BEARER);
    curl_easy_setopt(curl, CURLOPT_XOAUTH2_BEARER, token.text);
    curl_easy_setopt(curl, CURLOPT_CONNECTTIMEOUT, patience);
    curl_easy_setopt(curl, CURLOPT_LOW_SPEED_TIME, patience);
    curl_easy_setopt(curl, CURLOPT_LOW_SPEED_LIMIT, 1L);
    curl_easy_setopt(curl, CURLOPT_TIMEOUT, 40 * patience);
    curl_easy_setopt(curl, CURLOPT_WRITEFUNCTION, on_data);
    curl_easy_setopt(curl, CURLOPT_WRITEDATA, &poller->reply);
    curl_easy_setopt(curl, CURLOPT_XFERINFOFUNCTION, on_progress);
    curl_easy_setopt(curl, CURLOPT_XFERINFODATA, poller);
    curl_easy_setopt(curl, CURLOPT_NOPROGRESS, 0L);
    if (settings->origins->ca_file[0]) {
        curl_easy_setopt(curl, CURLOPT_CAINFO, settings->origins->ca_file);
        curl_easy_setopt(curl, CURLOPT_CAPATH, NULL);
    }
    return true;
}

struct parent_poller *parent_poller_start(struct hub *hub, const struct settings *settings,
                                          struct failure *failure)
{
    struct parent_poller *poller = calloc(1, sizeof *poller);
    if (!poller) {
        failure_set(failure, "out of memory");
        return NULL;
    }
    size_t length = strlen(settings->parent);
    memcpy(poller->parent, settings->parent, length - (settings->parent[length - 1] == '/'));
    poller->hub = hub;
    poller->worker.chore = poll_parent;
    poller->worker.context = poller;
    poller->worker.period = settings->report_interval;
    if (prepare(poller, settings, failure) && worker_start(&poller->worker, failure))
        return poller;
    parent_poller_stop(poller);
    return NULL;
}

void parent_poller_stop(struct parent_poller *poller)
{
    if (!poller)
        return;
    worker_stop(&poller->worker);
    curl_easy_cleanup(poller->curl);
    free(poller);
}
