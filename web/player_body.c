/* A reply's body. A large range that lies in one file leaves by sendfile, and anything else a block
 * at a time, as the stream gets it. Small hits are player_stencil.c's. */
#include "web/player_port.h"

#include <fcntl.h>
#include <netinet/tcp.h>
#include <string.h>
#include <unistd.h>

enum { READ_TRIES = 3 }; /* a segment that cannot be read is fetched again in between */

#define UNSENT_MAX (256 * KIB)
#define BLOCK_MAX (120 * KIB) /* under the size from which malloc maps and unmaps each one */

/* What is left of the part of the body that `position` lies in. */
static struct byteranges_span part_at(const struct visit *visit, uint64_t position)
{
    struct extent range = visit->reply->ranges.items[0];
    if (visit->parts)
        return byteranges_body_at(visit->parts, position);
    return (struct byteranges_span){NULL, range.start + position, extent_length(range) - position};
}

static enum stream_result copy_bytes(struct visit *visit, struct byteranges_span part, char *out,
                                     size_t *length)
{
    struct span *span = &visit->span;
    if (!span->blob) {
        struct extent wanted = {part.offset, part.offset + part.length};
        enum stream_result result = stream_read(visit->stream, wanted, span);
        if (result != STREAM_READY)
            return result;
    }
    *length = min_u64(*length, span->length);
    if (!span_take(span, out, *length)) {
        stream_distrust(visit->stream);
        return ++visit->failed_reads < READ_TRIES ? copy_bytes(visit, part, out, length)
                                                  : STREAM_FAILED;
    }
    visit->failed_reads = 0;
    return STREAM_READY;
}

static uint64_t body_length(const struct visit *visit)
{
    const struct reply *reply = visit->reply;
    if (visit->parts)
        return byteranges_body_length(visit->parts);
    return reply->size == SIZE_UNKNOWN ? MHD_SIZE_UNKNOWN : extent_length(reply->ranges.items[0]);
}

static ssize_t read_block(void *context, uint64_t position, char *out, size_t room)
{
    struct visit *visit = context;
    enum stream_result result = visit->is_abandoned ? STREAM_FAILED : STREAM_READY;
    size_t filled = 0;
    room = min_u64(room, body_length(visit) - position);
    while (filled < room && result == STREAM_READY) {
        struct byteranges_span part = part_at(visit, position + filled);
        size_t length = min_u64(room - filled, part.length);
        if (part.framing)
            memcpy(out + filled, part.framing, length);
        else
            result = copy_bytes(visit, part, out + filled, &length);
        filled += result == STREAM_READY ? length : 0;
    }
    visit->is_abandoned |= result == STREAM_FAILED;
    if (filled > 0)
        return (ssize_t)filled;
    if (result == STREAM_WAIT) {
        visit_park(visit);
        return 0;
    }
    return result == STREAM_FAILED ? MHD_CONTENT_READER_END_WITH_ERROR
                                   : MHD_CONTENT_READER_END_OF_STREAM;
}

static bool suits_sendfile(const struct visit *visit, uint64_t length)
{
    return !visit->parts && length > SMALL_BODY_MAX && visit->span.length == length &&
           !visit->connection->porter->port->is_secure;
}

/* libmicrohttpd would wait for ever on a file that has been cut short. */
static bool is_on_disk(const struct span *span)
{
    int fd = span->blob->fd;
    return fd >= 0 && lseek(fd, 0, SEEK_END) >= (off_t)(span->place + span->length);
}

static struct MHD_Response *from_file(const struct span *span)
{
    int fd = is_on_disk(span) ? fcntl(span->blob->fd, F_DUPFD_CLOEXEC, 0) : -1;
    struct MHD_Response *response =
        fd < 0 ? NULL : MHD_create_response_from_fd_at_offset64(span->length, fd, span->place);
    if (!response && fd >= 0)
        close(fd);
    return response;
}

/* A short queue in the socket keeps a stream's position, and the gauge, close to what the player
 * has really been sent. Where neither matters, a long one halves what sendfile costs. */
static void limit_unsent(struct connection *connection, uint64_t length, bool is_by_sendfile)
{
    bool is_limited = !is_by_sendfile || connection->porter->port->transcoder;
    if (length <= UNSENT_MAX || connection->is_unsent_limited == is_limited)
        return;
    int limit = is_limited ? UNSENT_MAX : 0;
    setsockopt(connection->socket, IPPROTO_TCP, TCP_NOTSENT_LOWAT, &limit, sizeof limit);
    connection->is_unsent_limited = is_limited;
}

/* A HEAD or a 304 states the length of a body that it does not have. */
static struct MHD_Response *without_body(struct visit *visit)
{
    const struct reply *reply = visit->reply;
    bool is_refusal = reply->status != reply->head->status && reply->status != 304;
    uint64_t length = is_refusal ? 0 : body_length(visit);
    struct MHD_Response *response =
        MHD_create_response_from_callback(length, 1, read_block, visit, NULL);
    if (response && length == MHD_SIZE_UNKNOWN) /* or a stray last chunk would follow */
        MHD_set_response_options(response, MHD_RF_HTTP_1_0_COMPATIBLE_STRICT, MHD_RO_END);
    return response;
}

struct MHD_Response *visit_make_body(struct visit *visit)
{
    const struct reply *reply = visit->reply;
    if (!reply->has_body)
        return without_body(visit);
    if (reply->ranges.count > 1) {
        const char *type = fields_get(&reply->head->fields, "Content-Type");
        visit->parts = byteranges_body_create(&reply->ranges, reply->size, type);
        if (!visit->parts)
            return NULL;
    }
    uint64_t length = body_length(visit);
    struct MHD_Response *response = suits_sendfile(visit, length) ? from_file(&visit->span) : NULL;
    limit_unsent(visit->connection, length, response);
    return response ? response
                    : MHD_create_response_from_callback(length, min_u64(length, BLOCK_MAX),
                                                        read_block, visit, NULL);
}
