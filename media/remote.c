#include "media/remote.h"

#include "base/clock.h"
#include "base/text.h"
#include "http/range.h"

#include <curl/curl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define FIRST_REQUEST (4 * KIB)
#define SKIP_MAX (4 * KIB) /* read through, to save a request */
#define HEAD_MAX (256 * KIB)

enum { POLL_MILLISECONDS = 100 };

struct remote {
    struct remote_options options;
    CURLM *multi;
    CURL *easy;
    char error[CURL_ERROR_SIZE];
    uint64_t size, request_count;
    bool ignores_ranges;
    struct text head; /* the file's first bytes, which a parser comes back to */

    /* The current reply. */
    bool running;
    CURLcode result;
    struct text pending; /* received; all past `taken` is still to be read */
    size_t taken;
    uint64_t position, end; /* of its next byte, and just past its last */
};

static size_t keep_bytes(char *bytes, size_t unit, size_t count, void *context)
{
    struct remote *remote = context;
    text_append(&remote->pending, bytes, unit * count);
    return remote->pending.failed ? 0 : unit * count;
}

/* Until there are bytes to read or the reply has ended. */
static bool await(struct remote *remote, struct failure *failure)
{
    if (remote->taken < remote->pending.length)
        return true;
    text_clear(&remote->pending);
    remote->taken = 0;
    for (double deadline = clock_now() + remote->options.timeout; remote->running;) {
        int count;
        if (curl_multi_perform(remote->multi, &count) != CURLM_OK)
            return fail(failure, "out of memory");
        const CURLMsg *message = curl_multi_info_read(remote->multi, &count);
        if (message) {
            remote->running = false;
            remote->result = message->data.result;
        }
        if (remote->pending.length > 0 || !remote->running)
            break;
        if (remote->options.cancel && *remote->options.cancel)
            return fail(failure, "interrupted");
        if (clock_now() > deadline)
            return fail(failure, "the server sent nothing for %g s", remote->options.timeout);
        curl_multi_poll(remote->multi, NULL, 0, POLL_MILLISECONDS, NULL);
    }
    return remote->pending.length > 0 || remote->result == CURLE_OK ||
           fail(failure, "%s", *remote->error ? remote->error : curl_easy_strerror(remote->result));
}

bool remote_content_range(void *easy, struct extent *range, uint64_t *size)
{
    struct curl_header *field;
    return curl_easy_header(easy, "Content-Range", 0, CURLH_HEADER, -1, &field) == CURLHE_OK &&
           range_parse_content_range(field->value, range, size);
}

static bool check_reply(struct remote *remote, uint64_t offset, struct failure *failure)
{
    long status = 0;
    uint64_t size;
    struct extent range;
    curl_easy_getinfo(remote->easy, CURLINFO_RESPONSE_CODE, &status);
    remote->ignores_ranges = status == 200;
    if (status == 200) {
        curl_off_t length = -1;
        curl_easy_getinfo(remote->easy, CURLINFO_CONTENT_LENGTH_DOWNLOAD_T, &length);
        if (length < 0)
            return fail(failure, "the server does not say how long the file is");
        size = length;
        range = (struct extent){0, size};
    } else if (status == 416 && remote->request_count == 1) {
        return fail(failure, "the file is empty");
    } else if (status != 206) {
        return fail(failure, "the server answered with status %ld", status);
    } else if (!remote_content_range(remote->easy, &range, &size) || size == SIZE_UNKNOWN ||
               !extent_contains(range, offset)) {
        return fail(failure, "the server sent another range than the one asked for");
    }
    if (remote->request_count > 1 && size != remote->size)
        return fail(failure, "the file changed while it was being read");
    remote->size = size;
    remote->position = range.start;
    remote->end = range.end;
    return true;
}

static bool request(struct remote *remote, uint64_t offset, size_t length, struct failure *failure)
{
    char range[48];
    if (remote->options.open_ended)
        snprintf(range, sizeof range, "%ju-", (uintmax_t)offset);
    else
        snprintf(range, sizeof range, "%ju-%ju", (uintmax_t)offset, (uintmax_t)offset + length - 1);
    curl_multi_remove_handle(remote->multi, remote->easy);
    remote->taken = remote->pending.length;
    remote->request_count++;
    remote->running = curl_easy_setopt(remote->easy, CURLOPT_RANGE, range) == CURLE_OK &&
                      curl_multi_add_handle(remote->multi, remote->easy) == CURLM_OK;
    if (!remote->running)
        return fail(failure, "out of memory");
    return await(remote, failure) && check_reply(remote, offset, failure);
}

/* Moves on by up to `length` bytes, which are copied unless `buffer` is NULL. */
static ssize_t take(struct remote *remote, void *buffer, uint64_t length, struct failure *failure)
{
    if (!await(remote, failure))
        return -1;
    size_t count = min_u64(min_u64(length, remote->end - remote->position),
                           remote->pending.length - remote->taken);
    if (count == 0) {
        failure_set(failure, "the reply ended early, at byte %ju", (uintmax_t)remote->position);
        return -1;
    }
    const char *bytes = remote->pending.data + remote->taken;
    if (buffer)
        memcpy(buffer, bytes, count);
    if (remote->position == remote->head.length && remote->position < HEAD_MAX)
        text_append(&remote->head, bytes, min_u64(count, HEAD_MAX - remote->position));
    remote->taken += count;
    remote->position += count;
    return (ssize_t)count;
}

ssize_t remote_read(struct remote *remote, void *buffer, size_t length, uint64_t offset,
                    struct failure *failure)
{
    if (offset < remote->head.length) {
        size_t count = min_u64(length, remote->head.length - offset);
        memcpy(buffer, remote->head.data + offset, count);
        return (ssize_t)count;
    }
    bool is_coming = offset >= remote->position && offset < remote->end &&
                     (remote->ignores_ranges || offset - remote->position <= SKIP_MAX);
    if (!is_coming && !request(remote, offset, length, failure))
        return -1;
    while (remote->position < offset) {
        if (take(remote, NULL, offset - remote->position, failure) < 0)
            return -1;
    }
    return take(remote, buffer, length, failure);
}

bool remote_is_url(const char *location)
{
    return strncasecmp(location, "http://", 7) == 0 || strncasecmp(location, "https://", 8) == 0;
}

/* A proxy cannot reach this machine's loopback, unless the user has a list that says otherwise. */
static const char *hosts_without_proxy(void)
{
    return getenv("no_proxy") || getenv("NO_PROXY") ? NULL : "localhost,127.0.0.1,::1";
}

bool remote_configure(void *easy)
{
    return !curl_easy_setopt(easy, CURLOPT_PROTOCOLS_STR, "http,https") &&
           /* HTTP/2 would buffer megabytes that nobody has asked for. */
           !curl_easy_setopt(easy, CURLOPT_HTTP_VERSION, (long)CURL_HTTP_VERSION_1_1) &&
           !curl_easy_setopt(easy, CURLOPT_NOPROXY, hosts_without_proxy()) &&
           !curl_easy_setopt(easy, CURLOPT_NOSIGNAL, 1L) &&
           !curl_easy_setopt(easy, CURLOPT_USERAGENT, "weir/" WEIR_VERSION);
}

static bool configure(struct remote *remote, const char *url)
{
    CURL *easy = remote->easy;
    return remote_configure(easy) && !curl_easy_setopt(easy, CURLOPT_URL, url) &&
           !curl_easy_setopt(easy, CURLOPT_REDIR_PROTOCOLS_STR, "http,https") &&
           !curl_easy_setopt(easy, CURLOPT_FOLLOWLOCATION, 1L) &&
           !curl_easy_setopt(easy, CURLOPT_MAXREDIRS, (long)REMOTE_REDIRECTS_MAX) &&
           !curl_easy_setopt(easy, CURLOPT_ERRORBUFFER, remote->error) &&
           !curl_easy_setopt(easy, CURLOPT_WRITEFUNCTION, keep_bytes) &&
           !curl_easy_setopt(easy, CURLOPT_WRITEDATA, remote);
}

struct remote *remote_open(const char *url, const struct remote_options *options,
                           struct failure *failure)
{
    struct remote *remote = calloc(1, sizeof *remote);
    if (remote) {
        remote->options = *options;
        if (options->timeout <= 0)
            remote->options.timeout = REMOTE_TIMEOUT;
        remote->easy = curl_easy_init();
        remote->multi = curl_multi_init();
    }
    if (!remote || !remote->easy || !remote->multi || !configure(remote, url))
        failure_set(failure, "cannot set up an HTTP client");
    else if (request(remote, 0, FIRST_REQUEST, failure))
        return remote;
    remote_close(remote);
    return NULL;
}

void remote_close(struct remote *remote)
{
    if (!remote)
        return;
    curl_multi_remove_handle(remote->multi, remote->easy);
    curl_easy_cleanup(remote->easy);
    curl_multi_cleanup(remote->multi);
    text_free(&remote->head);
    text_free(&remote->pending);
    free(remote);
}

void remote_set_open_ended(struct remote *remote)
{
    remote->options.open_ended = true;
}

uint64_t remote_size(const struct remote *remote)
{
    return remote->size;
}

uint64_t remote_request_count(const struct remote *remote)
{
    return remote->request_count;
}
