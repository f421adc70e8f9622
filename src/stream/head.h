/* A reply's status and fields. A head never changes, so whoever holds one reads it with no lock;
 * revalidating a title gives it a new one. */
#pragma once

#include "http/freshness.h"

#include <stdatomic.h>

struct head {
    atomic_uint references;
    unsigned status;
    struct fields fields;
    double asked, answered; /* wall times */
    struct freshness freshness;
};

/* Takes over `fields`, even on failure. NULL when memory runs out. */
struct head *head_create(unsigned status, struct fields *fields, double asked, double answered,
                         double default_ttl);
struct head *head_hold(struct head *head);
/* Accepts NULL. */
void head_release(struct head *head);
