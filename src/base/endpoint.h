/* HOST:PORT, and the sockets that listen there. */
#pragma once

#include "base/failure.h"

struct endpoint {
    char host[256]; /* without brackets; empty for every address */
    unsigned port;
    bool is_secure; /* it speaks TLS; set by its owner */
};

/* "127.0.0.1:8080", "[::1]:8080", "name:8080", or ":8080" for every address. */
bool endpoint_parse(const char *text, struct endpoint *endpoint, struct failure *failure);

/* Returns a listening, non-blocking socket, or -1. The endpoint becomes the one that was bound. */
int endpoint_listen(struct endpoint *endpoint, struct failure *failure);

/* A peer's numeric address, or "unknown". One of IPv4 is plain, whatever the socket's family. */
struct sockaddr;
void endpoint_name_peer(const struct sockaddr *address, char *name, size_t room);

bool endpoint_is_wildcard(const struct endpoint *endpoint);
/* Whether every address of the host is one of this machine's. */
bool endpoint_is_local(const struct endpoint *endpoint);

/* "http://HOST:PORT" or its https twin, with the loopback address in place of a wildcard. */
struct endpoint_url {
    char text[280];
};
struct endpoint_url endpoint_url(const struct endpoint *endpoint);
