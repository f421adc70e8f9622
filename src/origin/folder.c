#include "origin/folder_private.h"

#include "base/endpoint.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { CONNECTIONS_MAX = 4096, HEAD_MEMORY = 96 * 1024 };

/* MHD's own unescaping would cut a path short at %00. */
static size_t leave_escaped(void *context, struct MHD_Connection *connection, char *text)
{
    (void)context, (void)connection;
    return strlen(text);
}

/* Any process can find an abstract socket, so all but this one are hung up on. */
static void turn_strangers_away(void *context, struct MHD_Connection *connection, void **state,
                                enum MHD_ConnectionNotificationCode code)
{
    (void)context, (void)state;
    if (code != MHD_CONNECTION_NOTIFY_STARTED)
        return;
    int socket = MHD_get_connection_info(connection, MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd;
    struct ucred peer = {0};
    getsockopt(socket, SOL_SOCKET, SO_PEERCRED, &peer, &(socklen_t){sizeof peer});
    if (peer.pid != getpid())
        shutdown(socket, SHUT_RDWR);
}

static struct MHD_Daemon *start_daemon(struct folder *folder, int listener,
                                       MHD_NotifyConnectionCallback on_connection)
{
    // clang-format off
    return MHD_start_daemon(
        MHD_USE_POLL_INTERNAL_THREAD | MHD_USE_THREAD_PER_CONNECTION | MHD_USE_ITC,
        0, NULL, NULL, folder_handle, folder,
        MHD_OPTION_LISTEN_SOCKET, listener,
        MHD_OPTION_NOTIFY_CONNECTION, on_connection, NULL,
        MHD_OPTION_UNESCAPE_CALLBACK, leave_escaped, NULL,
        MHD_OPTION_CONNECTION_LIMIT, (unsigned)CONNECTIONS_MAX,
        MHD_OPTION_CONNECTION_MEMORY_LIMIT, (size_t)HEAD_MEMORY,
        MHD_OPTION_END);
    // clang-format on
}

/* A socket pair would need no name, but libcurl 7.88 calls connect on any socket it is given. */
static bool listen_privately(struct folder *folder)
{
    struct sockaddr_un *address = &folder->address;
    address->sun_family = AF_UNIX;
    int listener = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (listener < 0)
        return false;
    /* Bound to no name, it gets a free abstract one. */
    if (bind(listener, (struct sockaddr *)address, sizeof address->sun_family) != 0 ||
        getsockname(listener, (struct sockaddr *)address, &(socklen_t){sizeof *address}) != 0 ||
        listen(listener, SOMAXCONN) != 0) {
        close(listener);
        return false;
    }
    folder->inner = start_daemon(folder, listener, turn_strangers_away);
    return folder->inner;
}

struct folder *folder_open(const struct folder_config *config, struct failure *failure)
{
    struct folder *folder = malloc(sizeof *folder);
    if (!folder) {
        failure_set(failure, "out of memory");
        return NULL;
    }
    *folder = (struct folder){.rate = (double)config->rate,
                              .latency = config->latency,
                              .lock = PTHREAD_MUTEX_INITIALIZER,
                              .closed = PTHREAD_COND_INITIALIZER};
    if (folder_root_find(&folder->root, config->path, failure)) {
        if (listen_privately(folder))
            return folder;
        failure_set(failure, "cannot start a server for the folder %s", config->path);
    }
    free(folder);
    return NULL;
}

const char *folder_socket_name(const struct folder *folder)
{
    return folder->address.sun_path + 1;
}

uint16_t folder_listen(struct folder *folder, struct failure *failure)
{
    if (folder->listening)
        return fail(failure, "the folder %s has a port already", folder->root.path);
    struct endpoint endpoint = {.host = "127.0.0.1"};
    int listener = endpoint_listen(&endpoint, failure);
    if (listener < 0)
        return 0;
    folder->listening = start_daemon(folder, listener, NULL);
    if (!folder->listening)
        return fail(failure, "cannot start a server for the folder %s", folder->root.path);
    return (uint16_t)endpoint.port;
}

void folder_close(struct folder *folder)
{
    if (!folder)
        return;
    pthread_mutex_lock(&folder->lock);
    folder->is_closed = true;
    pthread_cond_broadcast(&folder->closed);
    pthread_mutex_unlock(&folder->lock);
    MHD_stop_daemon(folder->inner);
    if (folder->listening)
        MHD_stop_daemon(folder->listening);
    free(folder);
}
