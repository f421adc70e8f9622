/* libmicrohttpd's own epoll thread stalls when exactly a multiple of 128 connections are ready, and
 * does not watch suspended connections. So each porter runs the daemon from a loop of ours. */
#include "web/player_port.h"

#include "base/clock.h"
#include "web/tls.h"

#include <limits.h>
#include <math.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <unistd.h>

enum { EVENTS_MAX = 64 };

#define SWEEP_INTERVAL 0.25
#define ORIGIN_TIMEOUTS_MAX 5 /* that one wait may span, with retries */

void porter_ring(struct porter *porter)
{
    eventfd_write(porter->bell, 1);
}

static void post(struct porter *porter, struct list *list, struct list *link)
{
    pthread_mutex_lock(&porter->lock);
    bool is_first = list_is_empty(list);
    list_append(list, link);
    pthread_mutex_unlock(&porter->lock);
    if (is_first)
        porter_ring(porter);
}

static struct list *take(struct porter *porter, struct list *list)
{
    pthread_mutex_lock(&porter->lock);
    struct list *link = list_is_empty(list) ? NULL : list->next;
    if (link)
        list_remove(link);
    pthread_mutex_unlock(&porter->lock);
    return link;
}

void porter_assign(struct porter *porter, struct connection *connection)
{
    connection->porter = porter;
    post(porter, &porter->arrivals, &connection->in_porter);
}

void visit_wake(void *context)
{
    struct visit *visit = context;
    struct porter *porter = visit->connection->porter;
    post(porter, &porter->ready, &visit->in_ready);
}

void visit_park(struct visit *visit)
{
    struct connection *connection = visit->connection;
    const struct settings *settings = &connection->porter->port->settings;
    struct epoll_event hangup = {.events = EPOLLRDHUP, .data.ptr = visit};
    epoll_ctl(connection->porter->epoll, EPOLL_CTL_ADD, connection->socket, &hangup);
    connection->deadline =
        clock_now() + settings->idle_timeout + ORIGIN_TIMEOUTS_MAX * settings->origin_timeout;
    visit->is_parked = true;
    MHD_suspend_connection(visit->handle);
}

static void unpark(struct visit *visit)
{
    struct connection *connection = visit->connection;
    if (!visit->is_parked)
        return;
    epoll_ctl(connection->porter->epoll, EPOLL_CTL_DEL, connection->socket, NULL);
    connection->deadline = INFINITY;
    visit->is_parked = false;
    MHD_resume_connection(visit->handle);
}

static void abandon(struct visit *visit)
{
    visit->is_abandoned = true;
    unpark(visit);
}

static void on_connection(void *context, struct MHD_Connection *handle, void **state,
                          enum MHD_ConnectionNotificationCode code)
{
    (void)handle;
    struct porter *porter = context;
    if (code == MHD_CONNECTION_NOTIFY_STARTED) {
        *state = porter->arriving;
        porter->arriving = NULL;
    } else if (*state) {
        connection_forget(*state);
    }
}

static void welcome(struct porter *porter, struct connection *connection)
{
    list_append(&porter->connections, &connection->in_porter);
    connection->deadline = clock_now() + porter->port->settings.header_timeout;
    porter->arriving = connection;
    MHD_add_connection(porter->daemon, connection->socket, (struct sockaddr *)&connection->address,
                       sizeof connection->address);
    if (porter->arriving) /* the daemon could not take it, and has closed the socket */
        connection_forget(connection);
    porter->arriving = NULL;
}

static void answer_bell(struct porter *porter)
{
    eventfd_read(porter->bell, &(eventfd_t){0});
    for (struct list *link; (link = take(porter, &porter->arrivals));)
        welcome(porter, CONTAINER_OF(link, struct connection, in_porter));
    for (struct list *link; (link = take(porter, &porter->ready));)
        unpark(CONTAINER_OF(link, struct visit, in_ready));
}

static void close_overdue(struct porter *porter, double now)
{
    list_each (struct connection, connection, &porter->connections, in_porter) {
        if (now < connection->deadline)
            continue;
        if (connection->visit)
            abandon(connection->visit);
        shutdown(connection->socket, SHUT_RDWR);
    }
}

static void do_turn(struct porter *porter)
{
    struct epoll_event events[EVENTS_MAX];
    MHD_UNSIGNED_LONG_LONG wanted, timeout = (MHD_UNSIGNED_LONG_LONG)(SWEEP_INTERVAL * 1e3);
    if (MHD_get_timeout(porter->daemon, &wanted) == MHD_YES && wanted < timeout)
        timeout = wanted;
    int count = epoll_wait(porter->epoll, events, EVENTS_MAX, (int)timeout);
    for (int i = 0; i < count; i++) {
        if (events[i].data.ptr == porter)
            answer_bell(porter);
        else if (events[i].data.ptr)
            abandon(events[i].data.ptr);
    }
    MHD_run(porter->daemon);
}

static bool has_drained(const struct porter *porter, double now)
{
    double until = porter->port->drain_until;
    return until != 0 && (porter->visits == 0 || now >= until);
}

static void *serve(void *context)
{
    struct porter *porter = context;
    for (double now, sweep_at = 0; !has_drained(porter, now = clock_now());) {
        if (now >= sweep_at) {
            close_overdue(porter, now);
            sweep_at = now + SWEEP_INTERVAL;
        }
        do_turn(porter);
    }
    /* Stopping a daemon that has a suspended connection aborts the process. */
    close_overdue(porter, INFINITY);
    MHD_run(porter->daemon);
    close_overdue(porter, INFINITY);
    MHD_stop_daemon(porter->daemon);
    stencils_free(porter);
    return NULL;
}

static struct MHD_Daemon *start_daemon(struct porter *porter)
{
    unsigned idle_timeout = (unsigned)ceil(porter->port->settings.idle_timeout);
    // clang-format off
    return MHD_start_daemon(
        MHD_USE_EPOLL | MHD_USE_NO_LISTEN_SOCKET | MHD_ALLOW_SUSPEND_RESUME |
            tls_daemon_flags(porter->port->is_secure),
        0, NULL, NULL, visit_advance, porter,
        MHD_OPTION_URI_LOG_CALLBACK, visit_begin, porter,
        MHD_OPTION_NOTIFY_COMPLETED, visit_end, porter,
        MHD_OPTION_NOTIFY_CONNECTION, on_connection, porter,
        MHD_OPTION_CONNECTION_LIMIT, (unsigned)INT_MAX,
        MHD_OPTION_CONNECTION_TIMEOUT, idle_timeout,
        MHD_OPTION_CONNECTION_MEMORY_LIMIT, (size_t)HEADER_MEMORY,
        MHD_OPTION_SIGPIPE_HANDLED_BY_APP, 1,
        MHD_OPTION_ARRAY, tls_daemon_options(porter->port->is_secure),
        MHD_OPTION_END);
    // clang-format on
}

static bool watch(const struct porter *porter, int descriptor, void *tag)
{
    struct epoll_event event = {.events = EPOLLIN, .data.ptr = tag};
    return epoll_ctl(porter->epoll, EPOLL_CTL_ADD, descriptor, &event) == 0;
}

bool porter_start(struct porter *porter, struct player_port *port)
{
    *porter = (struct porter){
        .port = port,
        .epoll = epoll_create1(EPOLL_CLOEXEC),
        .bell = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK),
        .lock = PTHREAD_MUTEX_INITIALIZER,
    };
    list_init(&porter->connections);
    list_init(&porter->arrivals);
    list_init(&porter->ready);
    porter->daemon = start_daemon(porter);
    if (porter->daemon && watch(porter, porter->bell, porter) &&
        watch(porter, MHD_get_daemon_info(porter->daemon, MHD_DAEMON_INFO_EPOLL_FD)->epoll_fd,
              NULL) &&
        pthread_create(&porter->thread, NULL, serve, porter) == 0) {
        pthread_setname_np(porter->thread, "weir-players");
        return true;
    }
    if (porter->daemon)
        MHD_stop_daemon(porter->daemon);
    close(porter->epoll);
    close(porter->bell);
    return false;
}

void porter_stop(struct porter *porter)
{
    pthread_join(porter->thread, NULL);
    list_each_safe (struct connection, connection, &porter->arrivals, in_porter) {
        close(connection->socket);
        connection_forget(connection);
    }
    close(porter->epoll);
    close(porter->bell);
}
