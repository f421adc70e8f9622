/* What a player is told, apart from the bytes. Pure. */
#pragma once

#include "http/range.h"
#include "stream/head.h"
#include "stream/request.h"

struct reply {
    unsigned status;
    struct head *head;      /* NULL for a failure, which `error` explains */
    struct fields personal; /* what the origin said to this viewer alone, such as Set-Cookie */
    const char *error;
    bool is_relayed; /* the origin's own, with its Content-Range and Age */
    bool has_body;
    uint64_t size;        /* or SIZE_UNKNOWN */
    struct ranges ranges; /* of the body; for a whole one, a single range */

    /* How it came about, in the terms of Cache-Status (RFC 9211). */
    const char *forwarded; /* why the origin was asked; NULL if it was not */
    unsigned forwarded_status;
    bool is_collapsed, is_stored, is_complete; /* complete: every byte was at hand */
};

/* Sets the status and the ranges that the request's conditions and Range call for. */
void reply_compose(struct reply *reply, const struct request *request, const struct head *head,
                   uint64_t size);
/* Whether a single transfer of `range` brings the whole body, in order. */
bool reply_lies_within(const struct reply *reply, struct extent range);

enum reply_outcome { OUTCOME_HIT, OUTCOME_PARTIAL, OUTCOME_MISS, OUTCOME_PASS, OUTCOME_REFUSED };

enum reply_outcome reply_outcome(const struct reply *reply);
const char *reply_outcome_name(enum reply_outcome outcome);
/* In whole seconds, for a reply that has a head. */
uint64_t reply_age(const struct reply *reply, double now);
void reply_write_cache_status(const struct reply *reply, double now, char *out, size_t size);
