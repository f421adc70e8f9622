/* The parent's side of transcoding: it serves the child's reads, and trusts nothing that it is
 * told. */
#include "media/transcode/protocol.h"

#include "base/clock.h"
#include "media/child.h"

#include <poll.h>
#include <signal.h>
#include <string.h>
#include <sys/wait.h>
#include <time.h>

enum { PATIENCE = 20 /* seconds, in the middle of a message */, GLANCE_MS = 100 };

struct run {
    const struct transcode_source *source;
    struct transcode_result *result;
    struct child child;
    uint64_t size;
    double deadline;
    enum transcode_outcome outcome; /* TRANSCODE_DIED until there is another */
    char buffer[TRANSCODE_READ_MAX];
};

#define conclude(run, how, ...) ((run)->outcome = (how), fail(&(run)->result->failure, __VA_ARGS__))

static bool nonsense(struct run *run)
{
    return conclude(run, TRANSCODE_UNDECODABLE, "its decoder answered with nonsense");
}

static bool await_message(struct run *run, struct transcode_message *message)
{
    struct pollfd socket = {.fd = run->child.socket, .events = POLLIN};
    do {
        if (!run->source->is_wanted(run->source->context))
            return conclude(run, TRANSCODE_UNREAD, "it is no longer wanted");
        if (clock_now() > run->deadline)
            return conclude(run, TRANSCODE_OVERRUN, "it took over %d s", TRANSCODE_SECONDS);
    } while (poll(&socket, 1, GLANCE_MS) <= 0);
    return child_receive(socket.fd, message, sizeof *message);
}

static bool serve_read(struct run *run, const struct transcode_message *message)
{
    if (message->length == 0 || message->length > sizeof run->buffer ||
        message->offset >= run->size || message->length > run->size - message->offset)
        return nonsense(run);
    int64_t count = run->source->read(run->source->context, run->buffer, message->length,
                                      message->offset, message->kind == TRANSCODE_READ_MEDIA);
    if (count <= 0)
        return conclude(run, TRANSCODE_UNREAD, "it could not be read at byte %ju",
                        (uintmax_t)message->offset);
    return child_send(run->child.socket, &count, sizeof count) &&
           child_send(run->child.socket, run->buffer, (size_t)count);
}

static bool take_bytes(struct run *run, uint64_t length)
{
    struct text *bytes = &run->result->bytes;
    if (length == 0 || length > TRANSCODE_RESULT_MAX)
        return nonsense(run);
    for (size_t piece; (piece = min_u64(length, sizeof run->buffer)); length -= piece) {
        if (!child_receive(run->child.socket, run->buffer, piece))
            return false;
        text_append(bytes, run->buffer, piece);
    }
    return !bytes->failed || conclude(run, TRANSCODE_OVERRUN, "out of memory");
}

static bool take_end(struct run *run, const struct transcode_message *message, bool is_cutlist)
{
    struct text *bytes = &run->result->bytes;
    if (!take_bytes(run, message->length))
        return false;
    if (message->outcome == TRANSCODE_DONE) {
        const struct cutlist *cutlist = cutlist_check(bytes->data, bytes->length);
        run->outcome = TRANSCODE_DONE;
        return !is_cutlist || (cutlist && cutlist->facts.size == run->size) || nonsense(run);
    }
    child_make_printable(bytes->data);
    bool lacks = message->outcome == TRANSCODE_UNEQUIPPED;
    return conclude(run, lacks ? TRANSCODE_UNEQUIPPED : TRANSCODE_UNDECODABLE, "%s", bytes->data);
}

static void serve(struct run *run, const struct transcode_order *order)
{
    struct transcode_message message;
    bool going = child_send(run->child.socket, order, sizeof *order);
    while (going && await_message(run, &message)) {
        if (message.kind == TRANSCODE_END) {
            take_end(run, &message, order->end == 0);
            return;
        }
        going = serve_read(run, &message);
    }
}

static double cpu_seconds_of(pid_t process)
{
    clockid_t clock;
    struct timespec used = {0};
    if (clock_getcpuclockid(process, &clock) == 0)
        clock_gettime(clock, &used);
    return (double)used.tv_sec + 1e-9 * (double)used.tv_nsec;
}

static void explain_death(struct run *run, int status)
{
    struct failure *failure = &run->result->failure;
    if (!WIFSIGNALED(status)) {
        failure_set(failure, "its worker ended with status %d", WEXITSTATUS(status));
    } else if (WTERMSIG(status) == SIGXCPU) {
        run->outcome = TRANSCODE_OVERRUN;
        failure_set(failure, "it took over %d s of processor time", TRANSCODE_CPU_SECONDS);
    } else {
        failure_set(failure, "its worker died (%s)", sigdescr_np(WTERMSIG(status)));
    }
}

enum transcode_outcome transcode_run(const struct transcode_order *order,
                                     const struct transcode_source *source,
                                     struct transcode_result *result)
{
    static const char *const arguments[] = {TRANSCODE_COMMAND, NULL};
    struct run run = {.source = source,
                      .result = result,
                      .size = order->facts.size,
                      .deadline = clock_now() + TRANSCODE_SECONDS,
                      .outcome = TRANSCODE_DIED};
    *result = (struct transcode_result){0};
    if (!child_start(&run.child, arguments, PATIENCE, &result->failure))
        return TRANSCODE_DIED;
    serve(&run, order);
    result->cpu_seconds = cpu_seconds_of(run.child.id);
    int status = child_stop(&run.child);
    if (run.outcome == TRANSCODE_DIED)
        explain_death(&run, status);
    if (run.outcome != TRANSCODE_DONE)
        text_free(&result->bytes);
    return run.outcome;
}
