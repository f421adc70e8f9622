/* Each connection has a thread, which may block on the disk or sleep to imitate a link. */
#include "origin/folder_private.h"

#include "base/clock.h"
#include "http/byteranges.h"
#include "http/conditional.h"
#include "http/date.h"
#include "http/target.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { BLOCK_MIN = 512, BLOCK_MAX = 128 * 1024 };

#define PACE_STEP 0.02 /* seconds of the rate that are sent at once */

/* A reply's content: one range of a file, or several in `parts`. */
struct body {
    struct folder *folder;
    struct folder_file file;
    struct extent range;
    struct byteranges_body *parts;
    bool has_begun;
};

/* False if the folder closes first. */
static bool sleep_until(struct folder *folder, double deadline)
{
    pthread_mutex_lock(&folder->lock);
    while (!folder->is_closed && clock_now() < deadline)
        clock_wait_until(&folder->closed, &folder->lock, deadline);
    bool is_open = !folder->is_closed;
    pthread_mutex_unlock(&folder->lock);
    return is_open;
}

/* Waits while `length` bytes cross the link. A late wake-up is made good; idleness earns nothing.
 */
static bool cross_link(struct body *body, size_t length)
{
    struct folder *folder = body->folder;
    if (!folder->rate)
        return true;
    double earliest = clock_now() - (body->has_begun ? PACE_STEP : 0);
    body->has_begun = true;
    pthread_mutex_lock(&folder->lock);
    double due = fmax(folder->link_free_at, earliest) + (double)length * 8 / folder->rate;
    folder->link_free_at = due;
    pthread_mutex_unlock(&folder->lock);
    return sleep_until(folder, due);
}

static size_t block_size(const struct folder *folder)
{
    return folder->rate ? (size_t)fmin(fmax(folder->rate / 8 * PACE_STEP, BLOCK_MIN), BLOCK_MAX)
                        : BLOCK_MAX;
}

static ssize_t read_body(void *context, uint64_t position, char *buffer, size_t room)
{
    struct body *body = context;
    struct byteranges_span span = {.offset = body->range.start + position,
                                   .length = extent_length(body->range) - position};
    if (body->parts)
        span = byteranges_body_at(body->parts, position);
    size_t length = min_u64(span.length, room);
    if (span.framing)
        memcpy(buffer, span.framing, length);
    else if (!folder_file_read(&body->file, buffer, length, span.offset))
        return MHD_CONTENT_READER_END_WITH_ERROR;
    return cross_link(body, length) ? (ssize_t)length : MHD_CONTENT_READER_END_WITH_ERROR;
}

static void free_body(void *context)
{
    struct body *body = context;
    close(body->file.descriptor);
    byteranges_body_destroy(body->parts);
    free(body);
}

/* Takes over `response`, which may be NULL. */
static enum MHD_Result queue(struct MHD_Connection *connection, unsigned status,
                             struct MHD_Response *response, const struct fields *fields)
{
    if (!response)
        return MHD_NO;
    bool is_whole = true;
    for (struct field field = {0}; is_whole && fields_next(fields, &field);)
        is_whole = MHD_add_response_header(response, field.name, field.value);
    enum MHD_Result result = is_whole ? MHD_queue_response(connection, status, response) : MHD_NO;
    MHD_destroy_response(response);
    return result;
}

/* `name` and `value` are one more field, or NULL. */
static enum MHD_Result refuse(struct MHD_Connection *connection, unsigned status, const char *name,
                              const char *value)
{
    char text[64];
    int length = snprintf(text, sizeof text, "%s\n", MHD_get_reason_phrase_for(status));
    struct fields fields = {0};
    enum MHD_Result result = MHD_NO;
    if (fields_add(&fields, "Content-Type", "text/plain") &&
        (!name || fields_add(&fields, name, value)))
        result = queue(connection, status,
                       MHD_create_response_from_buffer((size_t)length, text, MHD_RESPMEM_MUST_COPY),
                       &fields);
    fields_free(&fields);
    return result;
}

static bool add_validators(struct fields *reply, const struct folder_file *file)
{
    double now = clock_wall(), modified = fmin((double)file->status.st_mtime, now);
    return fields_add(reply, "Date", date_format(now).text) &&
           fields_add(reply, "ETag", file->etag) &&
           fields_add(reply, "Last-Modified", date_format(modified).text);
}

/* Picks the status, and the ranges that go with it. */
static unsigned judge(const struct fields *request, bool is_get, const struct fields *reply,
                      uint64_t size, struct ranges *ranges)
{
    enum conditional_verdict verdict = conditional_judge(request, reply);
    bool takes_range = is_get && verdict == CONDITIONAL_PROCEED;
    enum range_verdict asked =
        range_resolve(takes_range ? fields_get(request, "Range") : NULL, size, ranges);
    if (verdict == CONDITIONAL_NOT_MODIFIED)
        return 304;
    if (verdict == CONDITIONAL_FAILED)
        return 412;
    if (asked == RANGE_TOO_MANY) /* the caller may have more holes than players may have ranges */
        asked = range_resolve(NULL, size, ranges);
    return asked == RANGE_WHOLE ? 200 : asked == RANGE_PARTIAL ? 206 : 416;
}

static bool describe_content(struct body *body, unsigned status, const struct ranges *ranges,
                             struct fields *reply)
{
    uint64_t size = (uint64_t)body->file.status.st_size;
    body->range = ranges->items[0];
    if (status == 304)
        return true;
    if (ranges->count > 1) {
        body->parts = byteranges_body_create(ranges, size, body->file.type);
        return body->parts && fields_add(reply, "Content-Type", byteranges_body_type(body->parts));
    }
    struct content_range range = range_write_content_range(body->range, size);
    return fields_add(reply, "Content-Type", body->file.type) &&
           (status == 200 ? fields_add(reply, "Accept-Ranges", "bytes")
                          : fields_add(reply, "Content-Range", range.text));
}

/* Takes over `body`. */
static enum MHD_Result send_file(struct MHD_Connection *connection, const struct fields *request,
                                 bool is_get, struct body *body, struct fields *reply)
{
    struct ranges ranges;
    uint64_t size = (uint64_t)body->file.status.st_size;
    unsigned status =
        add_validators(reply, &body->file) ? judge(request, is_get, reply, size, &ranges) : 503;
    struct MHD_Response *response = NULL;
    if (status < 400 && describe_content(body, status, &ranges, reply)) {
        uint64_t length =
            body->parts ? byteranges_body_length(body->parts) : extent_length(body->range);
        size_t block = min_u64(block_size(body->folder), length + 1);
        response = MHD_create_response_from_callback(length, block, read_body, body, free_body);
    }
    if (response)
        return queue(connection, status, response, reply);
    free_body(body);
    return refuse(connection, status < 400 ? 503 : status, status == 416 ? "Content-Range" : NULL,
                  range_write_content_range((struct extent){0}, size).text);
}

static enum MHD_Result keep_field(void *request, enum MHD_ValueKind kind, const char *name,
                                  const char *value)
{
    (void)kind;
    if (strcasecmp(name, "Range") == 0 || strncasecmp(name, "If-", 3) == 0)
        fields_add(request, name, value ? value : "");
    return MHD_YES;
}

static unsigned open_target(struct folder *folder, const char *raw, struct folder_file *file)
{
    struct text path = {0};
    const char *target = target_check(raw, NULL);
    unsigned status = target && target_decode_path(target, &path)
                          ? folder_file_open(file, &folder->root, path.data)
                          : 400;
    text_free(&path);
    return status;
}

static enum MHD_Result answer(struct folder *folder, struct MHD_Connection *connection,
                              const char *target, bool is_get)
{
    struct body *body = calloc(1, sizeof *body);
    unsigned status = body ? open_target(folder, target, &body->file) : 503;
    if (status != 200) {
        free(body);
        return refuse(connection, status, NULL, NULL);
    }
    body->folder = folder;
    struct fields request = {0}, reply = {0};
    MHD_get_connection_values(connection, MHD_HEADER_KIND, keep_field, &request);
    enum MHD_Result result = send_file(connection, &request, is_get, body, &reply);
    fields_free(&request);
    fields_free(&reply);
    return result;
}

enum MHD_Result folder_handle(void *context, struct MHD_Connection *connection, const char *target,
                              const char *method, const char *version, const char *upload,
                              size_t *upload_length, void **state)
{
    (void)version, (void)upload;
    struct folder *folder = context;
    /* An answer given before the request has been read to its end would close the connection. */
    if (!*state || *upload_length) {
        *state = folder;
        *upload_length = 0;
        return MHD_YES;
    }
    if (!sleep_until(folder, clock_now() + folder->latency))
        return MHD_NO;
    bool is_get = strcmp(method, "GET") == 0;
    if (!is_get && strcmp(method, "HEAD") != 0)
        return refuse(connection, 405, "Allow", "GET, HEAD");
    return answer(folder, connection, target, is_get);
}
