/* The parent's side of indexing: it serves the child's reads, and trusts nothing that it says. */
#include "media/index/index.h"

#include "media/child.h"
#include "media/index/protocol.h"

#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>

enum {
    PATIENCE = 120, /* seconds for which the child may say nothing */
    TABLE_BYTES_MAX = 32 * FRAMES_MAX,
};

struct indexing {
    const struct media_source *source;
    struct child child;
    uint64_t size, bytes_read;
    bool opened, scanning;
    bool lost, silent; /* the socket has failed; and did so by timing out */
    uint8_t *buffer;
    struct failure *failure;
};

static bool receive(struct indexing *indexing, void *data, size_t length)
{
    errno = 0;
    indexing->lost = !child_receive(indexing->child.socket, data, length);
    indexing->silent = indexing->lost && errno == EAGAIN;
    return !indexing->lost;
}

static bool answer(struct indexing *indexing, const void *data, size_t length)
{
    indexing->lost = !child_send(indexing->child.socket, data, length);
    indexing->silent = indexing->lost && errno == EAGAIN;
    return !indexing->lost;
}

static bool nonsense(struct indexing *indexing)
{
    return fail(indexing->failure, "the file is corrupt: its parser answered with nonsense");
}

static bool serve_open(struct indexing *indexing)
{
    const struct media_source *source = indexing->source;
    if (indexing->opened)
        return nonsense(indexing);
    indexing->opened = true;
    indexing->size = source->size;
    if (source->open && !source->open(source->context, &indexing->size))
        return fail(indexing->failure, "the file could not be opened");
    struct index_terms terms = {.size = indexing->size, .urgent = source->urgent};
    return answer(indexing, &terms, sizeof terms);
}

static bool serve_read(struct indexing *indexing, const struct index_request *request)
{
    const struct media_source *source = indexing->source;
    if (request->length == 0 || request->length > MEDIA_READ_MAX ||
        request->offset >= indexing->size || request->length > indexing->size - request->offset)
        return nonsense(indexing);
    if (indexing->bytes_read / 2 > indexing->size + MIB)
        return fail(indexing->failure, "the file is corrupt: its index leads round in circles");
    if (indexing->scanning && source->progress)
        source->progress(source->context, request->seconds);

    int64_t count =
        source->read(source->context, indexing->buffer, request->length, request->offset);
    if (count == MEDIA_ENOUGH && indexing->scanning)
        return answer(indexing, &count, sizeof count);
    if (count <= 0)
        return fail(indexing->failure, "the file could not be read at byte %ju",
                    (uintmax_t)request->offset);
    indexing->bytes_read += count;
    return answer(indexing, &count, sizeof count) && answer(indexing, indexing->buffer, count);
}

static bool serve_scan(struct indexing *indexing)
{
    const struct media_source *source = indexing->source;
    if (indexing->scanning || !indexing->opened)
        return nonsense(indexing);
    indexing->scanning = true;
    return !source->begin_scan || source->begin_scan(source->context) ||
           fail(indexing->failure, "the file has no index of its frames, and was not scanned");
}

static bool take_table(struct indexing *indexing, size_t length, struct frame_table *table)
{
    if (length == 0 || length > TABLE_BYTES_MAX)
        return nonsense(indexing);
    void *encoded = malloc(length);
    if (!encoded)
        return fail(indexing->failure, "out of memory");
    bool taken = receive(indexing, encoded, length) && frames_decode(table, encoded, length);
    free(encoded);
    if (taken && table->count > 0 && table->file_size == indexing->size)
        return true;
    frames_free(table);
    return nonsense(indexing);
}

static bool take_failure(struct indexing *indexing, size_t length)
{
    struct failure reason = {0};
    if (!receive(indexing, reason.text, min_u64(length, sizeof reason.text - 1)))
        return false;
    child_make_printable(reason.text);
    return fail(indexing->failure, "%s", reason.text);
}

static bool serve(struct indexing *indexing, struct frame_table *table)
{
    struct index_request request;
    for (bool going = true; going && receive(indexing, &request, sizeof request);) {
        switch (request.kind) {
        case INDEX_OPEN:
            going = serve_open(indexing);
            break;
        case INDEX_READ:
            going = serve_read(indexing, &request);
            break;
        case INDEX_SCAN:
            going = serve_scan(indexing);
            break;
        case INDEX_TABLE:
            return take_table(indexing, request.length, table);
        case INDEX_FAILURE:
            return take_failure(indexing, request.length);
        default:
            return nonsense(indexing);
        }
    }
    return false;
}

static void explain_loss(const struct indexing *indexing, int status)
{
    if (indexing->silent)
        failure_set(indexing->failure, "the file's parser was silent for %d s", PATIENCE);
    else if (WIFSIGNALED(status) && WTERMSIG(status) == SIGXCPU)
        failure_set(indexing->failure, "the file takes too much processor time to parse");
    else if (WIFSIGNALED(status))
        failure_set(indexing->failure, "the file's parser died (%s)",
                    sigdescr_np(WTERMSIG(status)));
    else
        failure_set(indexing->failure, "the file's parser ended with status %d",
                    WEXITSTATUS(status));
}

bool media_index(const struct media_source *source, struct frame_table *table,
                 struct failure *failure)
{
    static const char *const arguments[] = {MEDIA_INDEX_COMMAND, NULL};
    *table = (struct frame_table){0};
    struct indexing indexing = {
        .source = source, .buffer = malloc(MEDIA_READ_MAX), .failure = failure};
    if (!indexing.buffer)
        return fail(failure, "out of memory");
    bool done = false;
    if (child_start(&indexing.child, arguments, PATIENCE, failure)) {
        done = serve(&indexing, table);
        int status = child_stop(&indexing.child);
        if (indexing.lost)
            explain_loss(&indexing, status);
    }
    free(indexing.buffer);
    return done;
}
