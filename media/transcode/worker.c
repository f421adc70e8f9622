/* A transcoding process from its start to its end. Plug-ins are loaded first, and the source's
 * bytes are looked at only once the process can open nothing more. */
#include "media/transcode/worker.h"

#include "media/child.h"
#include "media/transcode/protocol.h"

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>

#define MEMORY_MAX (2 * GIB)

/* GStreamer's threads may fail while the main one is reading. */
static pthread_mutex_t talking = PTHREAD_MUTEX_INITIALIZER;

size_t worker_read(void *buffer, size_t length, uint64_t offset, bool is_media)
{
    struct transcode_message message = {
        .kind = is_media ? TRANSCODE_READ_MEDIA : TRANSCODE_READ_HEADER,
        .offset = offset,
        .length = min_u64(length, TRANSCODE_READ_MAX),
    };
    int64_t count;
    pthread_mutex_lock(&talking);
    if (!child_send(CHILD_SOCKET, &message, sizeof message) ||
        !child_receive(CHILD_SOCKET, &count, sizeof count) ||
        !child_receive(CHILD_SOCKET, buffer, (size_t)count))
        _Exit(EXIT_FAILURE);
    pthread_mutex_unlock(&talking);
    return (size_t)count;
}

static _Noreturn void end(enum transcode_outcome outcome, const void *data, size_t length)
{
    struct transcode_message message = {
        .kind = TRANSCODE_END, .outcome = outcome, .length = length};
    pthread_mutex_lock(&talking);
    if (child_send(CHILD_SOCKET, &message, sizeof message))
        child_send(CHILD_SOCKET, data, length);
    _Exit(EXIT_SUCCESS);
}

void worker_succeed(const void *result, size_t length)
{
    end(TRANSCODE_DONE, result, length);
}

void worker_fail(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    char *reason = g_strdup_vprintf(format, arguments);
    va_end(arguments);
    end(TRANSCODE_UNDECODABLE, reason, strlen(reason));
}

void worker_check(int error, const char *doing)
{
    if (error < 0)
        worker_fail("%s failed: %s", doing, av_err2str(error));
}

void *worker_need(void *pointer)
{
    if (!pointer)
        worker_fail("it takes too much memory");
    return pointer;
}

static void equip(bool should_load)
{
    const char *package = "libgstreamer1.0-0";
    const char *missing =
        gst_init_check(NULL, NULL, NULL) ? encoder_find_missing(should_load, &package) : "core";
    if (!missing)
        return;
    char *reason =
        g_strdup_printf("GStreamer's %s is missing; Debian has it in %s", missing, package);
    end(TRANSCODE_UNEQUIPPED, reason, strlen(reason));
}

int transcode_child(int count, char **arguments)
{
    (void)count, (void)arguments;
    struct transcode_order order;
    if (!child_begin() || !child_receive(CHILD_SOCKET, &order, sizeof order)) {
        fputs("weir: only weir itself runs " TRANSCODE_COMMAND "\n", stderr);
        return EXIT_FAILURE;
    }
    prctl(PR_SET_NAME, "weir-transcode");
    if (!child_limit(&(struct child_limits){TRANSCODE_CPU_SECONDS, MEMORY_MAX, false}))
        return EXIT_FAILURE;
    equip(order.end != 0);
    av_log_set_level(AV_LOG_QUIET);
    child_seal_with_threads();
    if (order.end == 0)
        worker_make_cutlist(order.facts.size);
    worker_make_segment(&order);
}
