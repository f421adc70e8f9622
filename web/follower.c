#include "web/follower.h"

#include "base/log.h"
#include "web/token.h"
#include "web/worker.h"

#include <curl/curl.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { REPORT_BYTES_MAX = 16 << 20 };

struct follower {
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
    return ((struct follower *)context)->worker.stopping;
}

static bool fetch_report(struct follower *follower, struct report_place place,
                         struct failure *failure)
{
    char url[2 * SETTINGS_PATH_MAX];
    snprintf(url, sizeof url, "%s/api/v1/report?epoch=%" PRIu64 "&version=%" PRIu64,
             follower->parent, place.epoch, place.version);
    curl_easy_setopt(follower->curl, CURLOPT_URL, url);
    CURLcode code = curl_easy_perform(follower->curl);
    if (code == CURLE_WRITE_ERROR)
        return fail(failure, "its reply is over %d MiB", REPORT_BYTES_MAX >> 20);
    if (code != CURLE_OK)
        return fail(failure, "%s", curl_easy_strerror(code));
    long status = 0;
    curl_easy_getinfo(follower->curl, CURLINFO_RESPONSE_CODE, &status);
    if (status == 401)
        return fail(failure, "it refuses the token: give it the same one in report-token-file");
    return status == 200 ||
           fail(failure, "it answered with status %ld; is that its admin port, and are reports on?",
                status);
}

static void follow(void *context)
{
    struct follower *follower = context;
    struct consistency_report state;
    struct failure failure;
    control_consistency(follower->hub, &state);
    bool is_current =
        fetch_report(follower, state.channel.parent, &failure) &&
        control_take_report(follower->hub, follower->reply.data, follower->reply.length, &failure);
    text_free(&follower->reply);
    if (follower->worker.stopping)
        return;
    if (!is_current)
        control_miss_report(follower->hub, &failure);
    if (!is_current && !follower->is_failing)
        log_warning("parent %s: %s; each play is validated until a report comes", follower->parent,
                    failure.text);
    if (is_current && follower->is_failing)
        log_info("parent %s: its reports come again", follower->parent);
    follower->is_failing = !is_current;
}

static bool prepare(struct follower *follower, const struct settings *settings,
                    struct failure *failure)
{
    struct token token = {0};
    if (!token_read_file(&token, settings->parent_token_file, failure))
        return fail(failure, "parent-token-file: %s", failure->text);
    CURL *curl = follower->curl = curl_easy_init();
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
    curl_easy_setopt(curl, CURLOPT_WRITEDATA, &follower->reply);
    curl_easy_setopt(curl, CURLOPT_XFERINFOFUNCTION, on_progress);
    curl_easy_setopt(curl, CURLOPT_XFERINFODATA, follower);
    curl_easy_setopt(curl, CURLOPT_NOPROGRESS, 0L);
    if (settings->origins->ca_file[0]) {
        curl_easy_setopt(curl, CURLOPT_CAINFO, settings->origins->ca_file);
        curl_easy_setopt(curl, CURLOPT_CAPATH, NULL);
    }
    return true;
}

struct follower *follower_start(struct hub *hub, const struct settings *settings,
                                struct failure *failure)
{
    struct follower *follower = calloc(1, sizeof *follower);
    if (!follower) {
        failure_set(failure, "out of memory");
        return NULL;
    }
    size_t length = strlen(settings->parent);
    memcpy(follower->parent, settings->parent, length - (settings->parent[length - 1] == '/'));
    follower->hub = hub;
    follower->worker.chore = follow;
    follower->worker.context = follower;
    follower->worker.period = settings->report_interval;
    if (prepare(follower, settings, failure) && worker_start(&follower->worker, failure))
        return follower;
    follower_stop(follower);
    return NULL;
}

void follower_stop(struct follower *follower)
{
    if (!follower)
        return;
    worker_stop(&follower->worker);
    curl_easy_cleanup(follower->curl);
    free(follower);
}
