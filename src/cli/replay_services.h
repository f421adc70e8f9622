/* The flags of `weir replay` that turn on a service. They are the server's settings by those names,
 * and are read by its table. */
#pragma once

#include "base/config.h"
#include "cli/flags.h"
#include "replay/replay.h"

struct replay_services {
    struct config config;
    struct classes classes;
};

/* Where one such flag goes. */
struct service_flag {
    struct replay_services *services;
    const char *name;
};

flag_parser flag_service;

#define SERVICE_FLAG(services, name, value, help)                                                  \
    {                                                                                              \
        name, value, flag_service, &(struct service_flag){services, name}, help                    \
    }

/* Puts what was given, and the server's defaults, into the scenario, which borrows `services`. */
bool replay_services_settle(struct replay_services *services, struct scenario *scenario,
                            struct failure *failure);
