#include "media/playlist/transfer.h"

#include "base/clock.h"
#include "http/range.h"
#include "media/playlist/url.h"

#include <curl/curl.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { ERROR_BODY_MAX = 64 << 10 };

struct exchange {
    struct playlist_client *client;
    struct transfer *transfer;
    struct failure *failure;
    uint64_t position; /* in the file, of the reply's next byte */
    bool has_begun, is_done, has_failed;
    double heard_at;
};

static bool take_bytes(struct transfer *transfer, const char *bytes, size_t length,
                       struct failure *failure)
{
    transfer->bytes += length;
    if (transfer->bytes > transfer->limit)
        return fail(failure, "it is larger than %ju MiB", (uintmax_t)(transfer->limit / MIB));
    if (transfer->body)
        text_append(transfer->body, bytes, length);
    return !transfer->body || !transfer->body->failed || fail(failure, "out of memory");
}

static void append_escaped(struct text *out, const char *text, const char *also)
{
    for (const unsigned char *at = (const unsigned char *)text; *at; at++)
        text_printf(out, *at <= ' ' || *at > '~' || strchr(also, *at) ? "%%%02X" : "%c", *at);
}

char *transfer_url_of_path(const char *path, struct failure *failure)
{
    char *folder = *path == '/' ? strdup("") : getcwd(NULL, 0);
    if (!folder) {
        failure_set(failure, "%s", strerror(errno));
        return NULL;
    }
    struct text url = {0};
    text_append_string(&url, "file://");
    append_escaped(&url, folder, "%?#");
    text_append_string(&url, *folder ? "/" : "");
    append_escaped(&url, path, "%?#");
    free(folder);
    if (url.failed)
        failure_set(failure, "out of memory");
    return text_take(&url);
}

static bool read_file(int file, struct transfer *transfer, struct failure *failure)
{
    struct stat status;
    if (fstat(file, &status) != 0 || !S_ISREG(status.st_mode))
        return fail(failure, "it is not a regular file");
    transfer->file_size = (uint64_t)status.st_size;
    uint64_t at = transfer->range.start, end = min_u64(transfer->range.end, transfer->file_size);
    while (!transfer->wants_only_size && at < end) {
        char bytes[16 * KIB];
        ssize_t count = pread(file, bytes, min_u64(sizeof bytes, end - at), (off_t)at);
        if (count <= 0)
            return fail(failure, "%s", count ? strerror(errno) : "it shrank while it was read");
        if (!take_bytes(transfer, bytes, (size_t)count, failure))
            return false;
        at += (uint64_t)count;
    }
    return true;
}

static bool run_on_file(const char *url, struct transfer *transfer, struct failure *failure)
{
    const char *escaped = url + url_site_length(url);
    char *path = curl_easy_unescape(NULL, escaped, (int)strcspn(escaped, "?"), NULL);
    int file = path ? open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK) : -1;
    bool done =
        file >= 0 ? read_file(file, transfer, failure) : fail(failure, "%s", strerror(errno));
    if (file >= 0)
        close(file);
    curl_free(path);
    return done;
}

static long status_of(CURL *curl)
{
    long status = 0;
    curl_easy_getinfo(curl, CURLINFO_RESPONSE_CODE, &status);
    return status;
}

/* Learns where in the file the reply begins, and the file's size. */
static bool begin_reply(struct exchange *exchange)
{
    CURL *curl = exchange->client->curl;
    struct transfer *transfer = exchange->transfer;
    exchange->has_begun = true;
    exchange->position = 0;
    if (status_of(curl) == 200) {
        curl_off_t length = -1;
        curl_easy_getinfo(curl, CURLINFO_CONTENT_LENGTH_DOWNLOAD_T, &length);
        transfer->file_size = length > 0 ? (uint64_t)length : 0;
        return true;
    }
    struct extent range;
    uint64_t size;
    if (!remote_content_range(curl, &range, &size) || range.start > transfer->range.start)
        return fail(exchange->failure, "the server sent another range than the one asked for");
    exchange->position = range.start;
    transfer->file_size = size == SIZE_UNKNOWN ? 0 : size;
    return true;
}

static size_t on_bytes(char *bytes, size_t unit, size_t count, void *context)
{
    struct exchange *exchange = context;
    struct transfer *transfer = exchange->transfer;
    long status = status_of(exchange->client->curl);
    exchange->heard_at = clock_now();
    count *= unit;
    if (status != 200 && status != 206) {
        exchange->position += count;
        exchange->is_done = exchange->position > ERROR_BODY_MAX;
        return exchange->is_done ? 0 : count;
    }
    exchange->has_failed = !exchange->has_begun && !begin_reply(exchange);
    struct extent came = {exchange->position, exchange->position + count};
    struct extent wanted = extent_overlap(came, transfer->range);
    if (!exchange->has_failed && extent_length(wanted))
        exchange->has_failed = !take_bytes(transfer, bytes + (wanted.start - came.start),
                                           extent_length(wanted), exchange->failure);
    exchange->position = came.end;
    exchange->is_done = came.end > transfer->range.end; /* the server ignores ranges */
    return exchange->has_failed || exchange->is_done ? 0 : count;
}

static int on_tick(void *context, curl_off_t a, curl_off_t b, curl_off_t c, curl_off_t d)
{
    (void)a, (void)b, (void)c, (void)d;
    struct exchange *exchange = context;
    const struct remote_options *options = &exchange->client->options;
    double timeout = options->timeout > 0 ? options->timeout : REMOTE_TIMEOUT;
    if (options->cancel && *options->cancel)
        exchange->has_failed = !fail(exchange->failure, "interrupted");
    else if (clock_now() > exchange->heard_at + timeout)
        exchange->has_failed =
            !fail(exchange->failure, "the server sent nothing for %g s", timeout);
    return exchange->has_failed;
}

static bool configure(CURL *curl, const char *url, struct exchange *exchange)
{
    struct extent wanted = exchange->transfer->range;
    bool is_whole = wanted.end == UINT64_MAX;
    char range[48];
    snprintf(range, sizeof range, "%ju-%ju", (uintmax_t)wanted.start, (uintmax_t)wanted.end - 1);
    return !curl_easy_setopt(curl, CURLOPT_URL, url) &&
           !curl_easy_setopt(curl, CURLOPT_RANGE, is_whole ? NULL : range) &&
           !curl_easy_setopt(curl, CURLOPT_WRITEFUNCTION, on_bytes) &&
           !curl_easy_setopt(curl, CURLOPT_WRITEDATA, exchange) &&
           !curl_easy_setopt(curl, CURLOPT_XFERINFOFUNCTION, on_tick) &&
           !curl_easy_setopt(curl, CURLOPT_XFERINFODATA, exchange) &&
           !curl_easy_setopt(curl, CURLOPT_NOPROGRESS, 0L) && remote_configure(curl);
}

static bool request(struct playlist_client *client, const char *url, struct transfer *transfer,
                    struct failure *failure)
{
    struct exchange exchange = {client, transfer, failure, .heard_at = clock_now()};
    struct text escaped = {0};
    append_escaped(&escaped, url, "");
    if (!client->curl)
        client->curl = curl_easy_init();
    bool is_set =
        client->curl && !escaped.failed && configure(client->curl, escaped.data, &exchange);
    text_free(&escaped);
    if (!is_set)
        return fail(failure, "cannot set up an HTTP client");
    client->request_count++;
    CURLcode result = curl_easy_perform(client->curl);
    return !exchange.has_failed && (result == CURLE_OK || exchange.is_done ||
                                    fail(failure, "%s", curl_easy_strerror(result)));
}

static bool is_at_home(const struct playlist_client *client, const char *url)
{
    if (!client->home)
        return true;
    size_t length = url_site_length(url);
    return length == url_site_length(client->home) && strncasecmp(url, client->home, length) == 0;
}

static bool follow(struct playlist_client *client, struct transfer *transfer,
                   struct failure *failure)
{
    for (int hops = 0; hops <= REMOTE_REDIRECTS_MAX; hops++) {
        if (!transfer->url)
            return fail(failure, "out of memory");
        if (!is_at_home(client, transfer->url))
            return fail(failure, "%s not where the playlist is, and weir reads nowhere else",
                        hops ? "it is redirected to a host that is" : "it is");
        if (!hops && strncasecmp(transfer->url, "file:", 5) == 0)
            return run_on_file(transfer->url, transfer, failure);
        if (!request(client, transfer->url, transfer, failure))
            return false;
        long status = status_of(client->curl);
        const char *next = NULL;
        curl_easy_getinfo(client->curl, CURLINFO_REDIRECT_URL, &next);
        if (!next)
            return status == 200 || status == 206 ||
                   fail(failure, "the server answered with status %ld", status);
        free(transfer->url);
        transfer->url = strdup(next);
    }
    return fail(failure, "it is redirected more than %d times", REMOTE_REDIRECTS_MAX);
}

bool transfer_run(struct playlist_client *client, const char *url, struct transfer *transfer,
                  struct failure *failure)
{
    transfer->url = strdup(url);
    if (!follow(client, transfer, failure))
        return false;
    if (transfer->wants_only_size)
        return transfer->file_size || fail(failure, "it is empty, or its size is not told");
    return transfer->range.end == UINT64_MAX || transfer->bytes == extent_length(transfer->range) ||
           fail(failure, "it ends before byte %ju", (uintmax_t)transfer->range.end);
}
