#include "transcode/original.h"

#include "stream/version.h"
#include "stream/walk.h"

#include <stdlib.h>
#include <xxhash.h>

#define FIRST_STRIDE (64 * KIB)
#define STRIDE_MAX (1 * MIB)
#define GLIMPSE ((struct extent){0, 1024})

static struct request *make_request(const struct request *viewer, const char *target,
                                    struct extent range, bool is_play)
{
    struct request *request = request_create("GET", target, viewer->client);
    if (request && request_imitate(request, viewer, range) &&
        (is_play || fields_set(&request->fields, "Weir-Peek", "1")))
        return request;
    request_release(request);
    return NULL;
}

static bool is_success(const struct reply *reply)
{
    return reply->head && (reply->status == 200 || reply->status == 206);
}

/* Which bytes of how many the reply has. One that is relayed tells that only in its fields. */
static struct content content_of(const struct reply *reply)
{
    struct content content = {reply->ranges.items[0], reply->size};
    if (reply->is_relayed && reply->status == 206 &&
        !version_read_content(206, &reply->head->fields, &content))
        content.size = SIZE_UNKNOWN;
    return content;
}

static uint64_t version_of(const struct reader *reader)
{
    const struct title *title = reader->stream->title;
    uint64_t size = content_of(reader->reply).size;
    return size == SIZE_UNKNOWN
               ? 0
               : version_digest(title->origin, title->key, &reader->reply->head->fields, size);
}

static void pass_refusal_on(const struct reply *reply, struct refusal *refusal)
{
    static const char *const passed_on[] = {"WWW-Authenticate", "Retry-After",
                                            "Access-Control-Allow-Origin", NULL};
    unsigned status = reply->status;
    if (!reply->head) {
        refusal->status = status;
        failure_set(&refusal->reason, "%s", reply->error);
        return;
    }
    refusal->status = status == 416 ? 422 : status >= 400 ? status : 502;
    failure_set(&refusal->reason,
                status == 416 ? "the source is empty" : "the source answers with status %u",
                status);
    for (struct field field = {0}; fields_next(&reply->head->fields, &field);) {
        if (field_is_among(field.name, passed_on))
            fields_add(&refusal->fields, field.name, field.value);
    }
}

static struct original *create(const struct reader *reader, struct request *viewer,
                               const char *target)
{
    struct original *original = malloc(sizeof *original);
    struct title *title = reader->stream->title;
    if (!original)
        return NULL;
    *original = (struct original){
        .references = 1,
        .viewer = request_hold(viewer),
        .target = strdup(target),
        .title = title_hold(title),
        .head = head_hold(reader->reply->head),
        .size = content_of(reader->reply).size,
        .version = version_of(reader),
        .is_shared = !title->retired,
        .is_guarded = title->flags & TITLE_GUARDED,
        .is_playlist = title->flags & TITLE_PLAYLIST,
    };
    const char *variant = title->variant ? title->variant : "";
    original->tag = XXH3_64bits_withSeed(variant, strlen(variant), original->version);
    if (original->target && fields_copy(&original->personal, &reader->reply->personal))
        return original;
    original_release(original);
    return NULL;
}

struct original *original_ask(struct reader *reader, struct request *viewer, const char *target,
                              struct refusal *refusal)
{
    struct original *original = NULL;
    refusal->status = 503;
    failure_set(&refusal->reason, "out of memory");
    bool has_reply = reader_open(reader, make_request(viewer, target, GLIMPSE, false),
                                 (struct stream_manner){0});
    hub_lock(reader->hub);
    if (has_reply && is_success(reader->reply))
        original = create(reader, viewer, target);
    else if (has_reply)
        pass_refusal_on(reader->reply, refusal);
    hub_unlock(reader->hub);
    reader_close(reader);
    return original;
}

struct original *original_hold(struct original *original)
{
    original->references++;
    return original;
}

void original_release(struct original *original)
{
    if (!original || --original->references > 0)
        return;
    request_release(original->viewer);
    title_release(original->title);
    head_release(original->head);
    fields_free(&original->personal);
    free(original->target);
    free(original);
}

bool original_forbids_transforms(const struct original *original)
{
    return fields_list_has(&original->head->fields, "Cache-Control", "no-transform") ||
           fields_list_has(&original->head->fields, "CDN-Cache-Control", "no-transform") ||
           fields_list_has(&original->viewer->fields, "Cache-Control", "no-transform");
}

bool original_read_all(const struct original *original, struct reader *reader, struct text *bytes)
{
    bool is_read =
        reader_open(reader, make_request(original->viewer, original->target, EXTENT_ALL, true),
                    (struct stream_manner){0}) &&
        is_success(reader->reply) && reader_read_all(reader, bytes);
    reader_close(reader);
    return is_read;
}

static bool check_reply(struct original_reading *reading, uint64_t offset)
{
    struct reader *reader = &reading->reader;
    const struct reply *reply = reader->reply;
    if (!reply->head)
        return fail(&reading->failure, "%s", reply->error);
    if (!is_success(reply))
        return fail(&reading->failure, "the origin answered with status %u", reply->status);
    hub_lock(reader->hub);
    uint64_t version = version_of(reader);
    hub_unlock(reader->hub);
    if (version != reading->original->version)
        return fail(&reading->failure, "it has changed at the origin");
    return content_of(reply).range.start == offset ||
           fail(&reading->failure, "the origin ignores Range, and forbids storing");
}

/* Ranges grow as a run goes on: a glance fetches little, and a long read takes few requests. */
static bool open_range(struct original_reading *reading, uint64_t offset, bool is_media)
{
    const struct original *original = reading->original;
    bool goes_on = reading->reader.stream && offset == reading->position;
    reading->stride = goes_on ? min_u64(2 * reading->stride, STRIDE_MAX) : FIRST_STRIDE;
    reading->is_media = is_media;
    reading->position = offset;
    struct extent range = {offset, min_u64(offset + reading->stride, original->size)};
    return reader_open(&reading->reader,
                       make_request(original->viewer, original->target, range, is_media),
                       (struct stream_manner){0}) &&
           check_reply(reading, offset);
}

ssize_t original_read(struct original_reading *reading, void *buffer, size_t length,
                      uint64_t offset, bool is_media)
{
    bool is_there = extent_length(reading->reader.left) && offset == reading->position &&
                    is_media == reading->is_media;
    if (!is_there && !open_range(reading, offset, is_media))
        return -1;
    size_t count = reader_read(&reading->reader, buffer, length);
    reading->position += count;
    return count ? (ssize_t)count : -1;
}
