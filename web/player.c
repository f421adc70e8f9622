#include "web/player_port.h"

#include "base/clock.h"
#include "base/cores.h"
#include "base/endpoint.h"
#include "base/log.h"
#include "web/tls.h"

#include <errno.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/resource.h>
#include <unistd.h>
#include <xxhash.h>

enum { PORTERS_MAX = 64 };

#define SHORTAGE_PAUSE 0.1
#define REFUSAL_LOG_INTERVAL 60.0

/* The connections from one address. */
struct client {
    char name[CLIENT_MAX];
    uint64_t connections;
    struct table_link by_name;
};

static struct client *obtain_client(struct player_port *port, const char name[CLIENT_MAX])
{
    uint64_t hash = XXH3_64bits(name, strlen(name));
    for (struct table_link *link = table_find(&port->clients, hash); link;
         link = table_find_next(link)) {
        struct client *client = CONTAINER_OF(link, struct client, by_name);
        if (strcmp(client->name, name) == 0)
            return client;
    }
    struct client *client = calloc(1, sizeof *client);
    if (!client || !table_insert(&port->clients, &client->by_name, hash)) {
        free(client);
        return NULL;
    }
    memcpy(client->name, name, sizeof client->name);
    return client;
}

/* Returns why not, or NULL. */
static const char *admit(struct player_port *port, struct connection *connection)
{
    if (port->connection_count >= port->settings.max_connections)
        return "too many connections (max-connections)";
    pthread_mutex_lock(&port->lock);
    struct client *client = obtain_client(port, connection->name);
    bool has_room = client && client->connections < port->settings.max_client_connections;
    if (has_room) {
        client->connections++;
        port->connection_count++;
        connection->client = client;
    }
    pthread_mutex_unlock(&port->lock);
    return has_room ? NULL : "too many connections from this address (max-client-connections)";
}

void connection_forget(struct connection *connection)
{
    struct player_port *port = connection->porter->port;
    struct client *client = connection->client;
    pthread_mutex_lock(&port->lock);
    port->connection_count--;
    if (--client->connections == 0) {
        table_remove(&port->clients, &client->by_name);
        free(client);
    }
    pthread_mutex_unlock(&port->lock);
    list_remove(&connection->in_porter);
    free(connection);
}

static void turn_away(int socket, const char *reason)
{
    char text[4096];
    int length = snprintf(text, sizeof text,
                          "HTTP/1.1 503 Service Unavailable\r\nConnection: close\r\n"
                          "Retry-After: 1\r\nContent-Type: text/plain\r\n"
                          "Content-Length: %zu\r\n\r\nweir: %s\n",
                          strlen(reason) + strlen("weir: \n"), reason);
    send(socket, text, (size_t)length, MSG_NOSIGNAL);
    shutdown(socket, SHUT_WR);
    recv(socket, text, sizeof text, 0); /* closing on an unread request would reset the reply */
    close(socket);
}

struct acceptor {
    struct player_port *port;
    size_t turn;
    double complained_at;
};

static void complain(struct acceptor *acceptor, const char *reason)
{
    double now = clock_now();
    if (acceptor->complained_at && now - acceptor->complained_at < REFUSAL_LOG_INTERVAL)
        return;
    acceptor->complained_at = now;
    log_warning("players are being turned away: %s", reason);
}

/* False when there is none to accept. */
static bool accept_one(struct acceptor *acceptor)
{
    struct player_port *port = acceptor->port;
    struct connection arrival = {0};
    arrival.socket = accept4(port->listener, (struct sockaddr *)&arrival.address,
                             &(socklen_t){sizeof arrival.address}, SOCK_CLOEXEC | SOCK_NONBLOCK);
    if (arrival.socket < 0) {
        if (errno == EMFILE || errno == ENFILE || errno == ENOMEM || errno == ENOBUFS) {
            complain(acceptor, strerrordesc_np(errno));
            clock_sleep(SHORTAGE_PAUSE);
        }
        return false;
    }
    endpoint_name_peer((struct sockaddr *)&arrival.address, arrival.name, sizeof arrival.name);
    struct connection *connection = malloc(sizeof *connection);
    const char *refusal = connection ? admit(port, &arrival) : "out of memory";
    if (refusal) {
        complain(acceptor, refusal);
        if (port->is_secure) /* a handshake just to say no would cost more than the limit saves */
            close(arrival.socket);
        else
            turn_away(arrival.socket, refusal);
        free(connection);
        return true;
    }
    *connection = arrival;
    porter_assign(&port->porters[acceptor->turn++ % port->porter_count], connection);
    return true;
}

static void *accept_all(void *context)
{
    struct acceptor acceptor = {.port = context};
    struct player_port *port = context;
    struct pollfd watched[] = {{.fd = port->listener, .events = POLLIN},
                               {.fd = port->bell, .events = POLLIN}};
    while (port->drain_until == 0) {
        if (!accept_one(&acceptor))
            poll(watched, COUNT_OF(watched), -1);
    }
    return NULL;
}

/* Leaves descriptors for segments and for the origin. */
static void fit_descriptor_limit(struct settings *settings)
{
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) != 0 ||
        limit.rlim_cur / 4 * 3 >= settings->max_connections)
        return;
    settings->max_connections = max_u64(limit.rlim_cur / 4 * 3, 1);
    log_debug("the limit on open files allows %ju connections",
              (uintmax_t)settings->max_connections);
}

static bool start_threads(struct player_port *port)
{
    size_t count = cores_count_workers(port->settings.threads, PORTERS_MAX);
    port->porters = calloc(count, sizeof *port->porters);
    if (!port->porters || port->bell < 0)
        return false;
    for (; port->porter_count < count; port->porter_count++) {
        if (!porter_start(&port->porters[port->porter_count], port))
            return false;
    }
    port->is_accepting = pthread_create(&port->acceptor, NULL, accept_all, port) == 0;
    return port->is_accepting;
}

struct player_port *player_port_start(struct hub *hub, struct transcoder *transcoder,
                                      const struct settings *settings, int listener,
                                      access_observer *observer, void *context,
                                      struct failure *failure)
{
    struct player_port *port = calloc(1, sizeof *port);
    if (!port) {
        close(listener);
        failure_set(failure, "out of memory");
        return NULL;
    }
    port->hub = hub;
    port->transcoder = transcoder;
    port->settings = *settings;
    port->observer = observer;
    port->context = context;
    port->is_secure = tls_covers(settings, TLS_PLAYERS);
    port->listener = listener;
    port->bell = eventfd(0, EFD_CLOEXEC);
    pthread_mutex_init(&port->lock, NULL);
    fit_descriptor_limit(&port->settings);
    if (start_threads(port))
        return port;
    failure_set(failure, "cannot start the player port: %m");
    player_port_stop(port);
    return NULL;
}

uint64_t player_port_connections(const struct player_port *port)
{
    return port->connection_count;
}

void player_port_stop(struct player_port *port)
{
    port->drain_until = clock_now() + port->settings.drain_timeout;
    eventfd_write(port->bell, 1);
    if (port->is_accepting)
        pthread_join(port->acceptor, NULL);
    close(port->listener);
    for (size_t i = 0; i < port->porter_count; i++)
        porter_ring(&port->porters[i]);
    for (size_t i = 0; i < port->porter_count; i++)
        porter_stop(&port->porters[i]);
    close(port->bell);
    table_free(&port->clients);
    free(port->porters);
    free(port);
}
