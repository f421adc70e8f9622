/* Inside the player port.
 *
 * One thread accepts connections and applies the limits on them (player.c). Each porter is a thread
 * that runs a libmicrohttpd daemon from its own loop (player_porter.c), in which a visit reads a
 * request (player_request.c) and sends its reply (player_reply.c). A visit that must wait is
 * parked, and is only ever resumed by its own porter, so a wake cannot race with the parking. */
#pragma once

#include "base/list.h"
#include "base/table.h"
#include "http/byteranges.h"
#include "stream/stream.h"
#include "web/player.h"
#include "web/player_gauge.h"

#include <microhttpd.h>
#include <netinet/in.h>
#include <pthread.h>

/* For a request's head and its reply's together. libmicrohttpd clears all of it after each request,
 * which at twice this size was an eighth of the cost of a small hit. */
enum { HEADER_MEMORY = 32 * 1024 };

struct client;
struct stencil;

enum { STENCILS = 64 }; /* that each porter keeps; see player_stencil.c */
#define SMALL_BODY_MAX (8 * KIB)

struct connection {
    struct porter *porter;
    struct client *client;
    int socket;
    struct sockaddr_storage address;
    char name[CLIENT_MAX];
    double deadline; /* for what libmicrohttpd does not time: a request's head, or a parked visit */
    struct visit *visit;
    struct player_gauge gauge;
    bool is_unsent_limited;
    struct list in_porter;
};

/* One request and its reply. */
struct visit {
    struct connection *connection;
    struct MHD_Connection *handle;
    char *raw_target;
    char version[12];
    double began, began_wall;
    struct request *request;
    struct stream *stream;
    const struct reply *reply;
    unsigned status;
    size_t upload_bytes;

    struct stencil *stencil;
    struct byteranges_body *parts;
    struct span span; /* read from the stream, and not yet sent */
    unsigned failed_reads;
    bool is_parked, is_abandoned;
    struct list in_ready; /* under the porter's lock */
};

struct porter {
    struct player_port *port;
    pthread_t thread;
    struct MHD_Daemon *daemon;
    int epoll, bell;
    struct list connections;
    struct connection *arriving; /* that is being handed to the daemon */
    size_t visits;
    struct stencil *stencils[STENCILS]; /* that no visit is using */

    pthread_mutex_t lock;
    struct list arrivals, ready;
};

struct player_port {
    struct hub *hub;
    struct transcoder *transcoder; /* NULL with renditions off */
    struct settings settings;
    access_observer *observer;
    void *context;

    bool is_secure;
    int listener, bell;
    pthread_t acceptor;
    bool is_accepting;
    struct porter *porters;
    size_t porter_count;
    _Atomic double drain_until; /* 0 until the port is stopping */
    atomic_size_t upload_bytes;

    pthread_mutex_t lock;
    struct table clients;
    _Atomic uint64_t connection_count;
};

/* Frees a connection whose socket has been closed. */
void connection_forget(struct connection *connection);

bool porter_start(struct porter *porter, struct player_port *port);
/* From any thread. */
void porter_assign(struct porter *porter, struct connection *connection);
void porter_ring(struct porter *porter);
/* Waits for it to drain. */
void porter_stop(struct porter *porter);

void visit_park(struct visit *visit);
stream_waker visit_wake;

/* libmicrohttpd's callbacks. */
void *visit_begin(void *porter, const char *target, struct MHD_Connection *handle);
enum MHD_Result visit_advance(void *porter, struct MHD_Connection *handle, const char *path,
                              const char *method, const char *version, const char *data,
                              size_t *length, void **state);
void visit_end(void *porter, struct MHD_Connection *handle, void **state,
               enum MHD_RequestTerminationCode code);

enum MHD_Result visit_send_reply(struct visit *visit);
enum MHD_Result visit_send_error(struct visit *visit, unsigned status, const char *reason);
/* The response for a reply's body, which has no fields yet. NULL if it cannot be made. */
struct MHD_Response *visit_make_body(struct visit *visit);
/* All the fields of the visit's reply. */
bool visit_add_fields(const struct visit *visit, struct MHD_Response *response, double now);

/* The whole response, if the reply is a small hit; or else NULL. It is borrowed from the visit's
 * stencil, which must be put back when the visit ends. */
struct MHD_Response *stencil_fill_in(struct visit *visit, double now);
void stencil_put_back(struct visit *visit);
void stencils_free(struct porter *porter);
