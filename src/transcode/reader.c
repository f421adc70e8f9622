#include "transcode/reader.h"

#include "base/clock.h"
#include "stream/hub.h"

#define GLANCE 0.1

static void ring(void *context)
{
    struct reader *reader = context;
    reader->has_rung = true;
    pthread_cond_signal(&reader->bell);
}

static bool await_ring(struct reader *reader)
{
    bool is_wanted;
    hub_lock(reader->hub);
    while ((is_wanted = reader->is_wanted(reader->context)) && !reader->has_rung)
        clock_wait_until(&reader->bell, &reader->hub->lock, clock_now() + GLANCE);
    reader->has_rung = false;
    hub_unlock(reader->hub);
    return is_wanted;
}

bool reader_open(struct reader *reader, struct request *request, struct stream_manner manner)
{
    reader_close(reader);
    manner.is_inner = true;
    reader->bell = (pthread_cond_t)PTHREAD_COND_INITIALIZER;
    reader->stream = request ? stream_open_with(reader->hub, request, ring, reader, manner) : NULL;
    request_release(request);
    if (!reader->stream)
        return false;
    while (!(reader->reply = stream_reply(reader->stream, &reader->span))) {
        if (!await_ring(reader))
            return false;
    }
    if (reader->reply->has_body)
        reader->left = reader->reply->ranges.items[0];
    return true;
}

static bool await_span(struct reader *reader)
{
    enum stream_result result;
    while ((result = stream_read(reader->stream, reader->left, &reader->span)) == STREAM_WAIT) {
        if (!await_ring(reader))
            return false;
    }
    if (result == STREAM_END) /* of a reply that had no length */
        reader->left.end = reader->left.start;
    return result == STREAM_READY;
}

size_t reader_read(struct reader *reader, void *buffer, size_t length)
{
    struct span *span = &reader->span;
    if (!extent_length(reader->left) || (!span->blob && !await_span(reader)))
        return 0;
    length = min_u64(length, span->length);
    if (!span_take(span, buffer, length)) {
        stream_distrust(reader->stream);
        return 0;
    }
    reader->left.start += length;
    return length;
}

bool reader_read_all(struct reader *reader, struct text *bytes)
{
    char piece[16 * KIB];
    for (size_t count;
         bytes->length <= READER_ALL_MAX && (count = reader_read(reader, piece, sizeof piece));)
        text_append(bytes, piece, count);
    return !extent_length(reader->left) && !bytes->failed;
}

void reader_close(struct reader *reader)
{
    if (!reader->stream)
        return;
    span_drop(&reader->span);
    stream_close(reader->stream);
    pthread_cond_destroy(&reader->bell);
    *reader = (struct reader){
        .hub = reader->hub, .is_wanted = reader->is_wanted, .context = reader->context};
}
