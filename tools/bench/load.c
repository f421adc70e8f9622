/* A load generator that throws bodies away in the kernel, so that the server is the limit.
 *
 *     load ranges PORT SECONDS CONNECTIONS PREFIX TITLES TITLE_BYTES RANGE_BYTES
 *     load plays  PORT SECONDS CONNECTIONS PREFIX TITLES TITLE_BYTES BYTES_A_SECOND
 *
 * Paths are PREFIX and a number below TITLES. `ranges` asks for aligned ranges at random, or for
 * whole titles if RANGE_BYTES is TITLE_BYTES; with 0 SECONDS it asks once. `plays` gives each
 * connection a title of its own, and reads it like a player. Both print one JSON object. */
#include <arpa/inet.h>
#include <errno.h>
#include <math.h>
#include <netinet/tcp.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <time.h>
#include <unistd.h>

enum { HEAD_MAX = 1024, EVENTS_MAX = 256, PLAYER_SOCKET_BYTES = 64 * 1024 };

#define PATIENCE 60.0
#define START_DELAY 1.25
#define PLAYER_BUFFER 2.0 /* seconds that a player reads ahead */
#define PLAYER_TICK 0.1
#define ARRIVALS 5.0 /* seconds over which players arrive */

static struct {
    int port, connections;
    double seconds;
    const char *prefix;
    uint64_t titles, title_bytes, amount;
    uint64_t requests, bytes;
} load;

struct peer {
    int socket;
    char head[HEAD_MAX];
    size_t head_length;
    bool is_in_body;
    uint64_t expected, received;
    double began, stalled;
};

static double now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

static _Noreturn void die(const char *what)
{
    fprintf(stderr, "load: %s\n", what);
    exit(1);
}

static uint64_t below(uint64_t limit)
{
    static uint64_t state = 1;
    state = state * 6364136223846793005U + 1442695040888963407U;
    return (state >> 24) % limit;
}

static void dial(struct peer *peer, int receive_buffer)
{
    struct sockaddr_in address = {
        .sin_family = AF_INET, .sin_port = htons(load.port), .sin_addr = {htonl(INADDR_LOOPBACK)}};
    peer->socket = socket(AF_INET, SOCK_STREAM, 0);
    if (receive_buffer)
        setsockopt(peer->socket, SOL_SOCKET, SO_RCVBUF, &receive_buffer, sizeof receive_buffer);
    setsockopt(peer->socket, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    if (connect(peer->socket, (struct sockaddr *)&address, sizeof address) != 0)
        die(strerror(errno));
}

static void ask(struct peer *peer, uint64_t title, uint64_t length)
{
    char range[64] = "", request[512];
    uint64_t start = below(load.title_bytes / length) * length;
    if (length < load.title_bytes)
        snprintf(range, sizeof range, "Range: bytes=%ju-%ju\r\n", (uintmax_t)start,
                 (uintmax_t)(start + length - 1));
    int size =
        snprintf(request, sizeof request, "GET %s%ju HTTP/1.1\r\nHost: 127.0.0.1:%d\r\n%s\r\n",
                 load.prefix, (uintmax_t)title, load.port, range);
    *peer = (struct peer){.socket = peer->socket, .expected = length, .began = now()};
    if (send(peer->socket, request, (size_t)size, 0) != size)
        die("a request could not be sent");
}

static size_t receive(const struct peer *peer, void *buffer, size_t length, int flags)
{
    ssize_t count = recv(peer->socket, buffer, length, flags | MSG_DONTWAIT);
    if (count == 0 || (count < 0 && errno != EAGAIN))
        die("the server closed a connection");
    return count < 0 ? 0 : (size_t)count;
}

static void read_head(struct peer *peer)
{
    char *head = peer->head;
    peer->head_length +=
        receive(peer, head + peer->head_length, HEAD_MAX - 1 - peer->head_length, 0);
    head[peer->head_length] = '\0';
    const char *end = strstr(head, "\r\n\r\n"), *length = strcasestr(head, "\nContent-Length:");
    if (!end)
        return;
    if (strncmp(head, "HTTP/1.1 20", 11) != 0 || !length ||
        strtoull(length + strlen("\nContent-Length:"), NULL, 10) != peer->expected)
        die(head);
    peer->is_in_body = true;
    peer->received = peer->head_length - (size_t)(end + 4 - head);
    load.bytes += peer->received;
}

static void read_up_to(struct peer *peer, uint64_t total)
{
    if (!peer->is_in_body)
        read_head(peer);
    if (!peer->is_in_body || peer->received >= total)
        return;
    size_t count = receive(peer, NULL, total - peer->received, MSG_TRUNC);
    peer->received += count;
    load.bytes += count;
}

static void run_ranges(struct peer *peers)
{
    int epoll = epoll_create1(0);
    for (int i = 0; i < load.connections; i++) {
        dial(&peers[i], 0);
        epoll_ctl(epoll, EPOLL_CTL_ADD, peers[i].socket,
                  &(struct epoll_event){EPOLLIN, {&peers[i]}});
    }
    double began = now();
    for (int i = 0; i < load.connections; i++)
        ask(&peers[i], below(load.titles), load.amount);
    while (load.requests == 0 || now() - began < load.seconds) {
        struct epoll_event events[EVENTS_MAX];
        int count = epoll_wait(epoll, events, EVENTS_MAX, (int)(PATIENCE * 1000));
        if (count == 0)
            die("the server has fallen silent");
        for (int i = 0; i < count; i++) {
            struct peer *peer = events[i].data.ptr;
            read_up_to(peer, peer->expected);
            if (peer->received < peer->expected)
                continue;
            load.requests++;
            if (load.seconds > 0)
                ask(peer, below(load.titles), load.amount);
        }
    }
    printf("{\"requests\": %ju, \"bytes\": %ju, \"seconds\": %f}\n", (uintmax_t)load.requests,
           (uintmax_t)load.bytes, now() - began);
}

/* A stall holds the playhead until the bytes catch up. False once it has played for long enough. */
static bool play(struct peer *peer)
{
    double rate = (double)load.amount, playhead = now() - peer->began - START_DELAY - peer->stalled;
    read_up_to(peer,
               (uint64_t)fmin((double)peer->expected, (fmax(playhead, 0) + PLAYER_BUFFER) * rate));
    if (peer->received < peer->expected)
        peer->stalled += fmax(0, playhead - (double)peer->received / rate);
    return playhead < load.seconds && peer->stalled < PATIENCE;
}

static void run_plays(struct peer *peers)
{
    double began = now(), stalled = 0;
    int arrived = 0, stalling = 0;
    for (bool is_playing = true; is_playing; usleep((useconds_t)(PLAYER_TICK * 1e6))) {
        for (;
             arrived < load.connections && arrived < load.connections * (now() - began) / ARRIVALS;
             arrived++) {
            dial(&peers[arrived], PLAYER_SOCKET_BYTES);
            ask(&peers[arrived], (uint64_t)arrived % load.titles, load.title_bytes);
        }
        is_playing = arrived < load.connections;
        for (int i = 0; i < arrived; i++)
            is_playing |= play(&peers[i]);
    }
    for (int i = 0; i < arrived; i++) {
        stalling += peers[i].stalled > 0;
        stalled += peers[i].stalled;
    }
    printf("{\"stalling\": %d, \"stalled\": %f, \"bytes\": %ju, \"seconds\": %f}\n", stalling,
           stalled, (uintmax_t)load.bytes, now() - began);
}

int main(int count, char **arguments)
{
    if (count != 9)
        die("the top of load.c gives the usage");
    load.port = (int)strtol(arguments[2], NULL, 10);
    load.seconds = strtod(arguments[3], NULL);
    load.connections = (int)strtol(arguments[4], NULL, 10);
    load.prefix = arguments[5];
    load.titles = strtoull(arguments[6], NULL, 10);
    load.title_bytes = strtoull(arguments[7], NULL, 10);
    load.amount = strtoull(arguments[8], NULL, 10);
    if (load.connections < 1 || !load.titles || !load.amount || load.amount > load.title_bytes)
        die("counts must be above zero, and the last no more than TITLE_BYTES");
    struct peer *peers = calloc((size_t)load.connections, sizeof *peers);
    if (!peers)
        die("out of memory");
    (strcmp(arguments[1], "plays") == 0 ? run_plays : run_ranges)(peers);
    free(peers);
    return 0;
}
