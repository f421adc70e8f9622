#pragma once

#include "base/common.h"

/* A connection's totals when it was last sampled. Zeroed at first. */
struct player_gauge {
    uint64_t bytes, microseconds;
};

/* The client's rate since then, in bits a second; 0 if too little has been sent to tell. */
double player_gauge_sample(struct player_gauge *gauge, int socket);
