/* A folder as an origin: a small HTTP server inside the process, so that one fetch path serves both
 * kinds of origin, and a slow mount blocks only this server's own threads. */
#pragma once

#include "base/failure.h"

struct folder;

struct folder_config {
    const char *path;
    /* To imitate a slow link, for the demo. Zeros for none. */
    uint64_t rate; /* bits a second, over all connections together */
    double latency;
};

struct folder *folder_open(const struct folder_config *config, struct failure *failure);
/* The abstract Unix socket on which it answers this process, and no other. */
const char *folder_socket_name(const struct folder *folder);
/* Also serves on a free loopback port, and returns it; 0 on failure. */
uint16_t folder_listen(struct folder *folder, struct failure *failure);
void folder_close(struct folder *folder);
