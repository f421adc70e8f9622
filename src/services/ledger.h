/* The arithmetic of reservations (Sudarshan 2007, after Ahuja 2002): whether a booking fits beside
 * the others, and which of its titles fit in it. Pure. */
#pragma once

#include "base/common.h"

/* So many bytes, from `begin` up to and not including `end`. */
struct booking {
    uint64_t bytes;
    double begin, end;
};

/* Whether all of them together stay within `limit` at every instant of `wanted`. If not, `full` is
 * the first stretch of it in which they do not, with the bytes that are free throughout that. */
bool ledger_fits(const struct booking *booked, size_t count, struct booking wanted, uint64_t limit,
                 struct booking *full);

/* A title's claim on a booking. */
struct allotment {
    uint64_t bytes;
    bool is_admitted;
    size_t number; /* the caller's, since the order changes */
};

/* Admits claims until the quota is full: those that were admitted before, and then the others, each
 * smallest first. Returns the bytes admitted. */
uint64_t ledger_allot(struct allotment *claims, size_t count, uint64_t quota);
