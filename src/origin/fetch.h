/* HTTP requests to origins, many at once on one thread (libcurl's multi interface over epoll).
 * Only fetcher_wake may be called from another thread. Handlers run inside fetcher_run and
 * fetch_resume, and must not call back in. */
#pragma once

#include "base/failure.h"
#include "http/fields.h"

#include <string.h>

enum { REDIRECTS_MAX = 5 };

/* A field that is added to a reply that came by a redirect: its URL, less the query. */
#define FETCH_FINAL_URL "Weir-Final-URL"

struct fetcher;
struct fetch;
struct folder;

/* What to send. Zeroed, it is empty; it owns its texts and fields. */
struct fetch_order {
    const char *method;
    struct text url;
    struct fields fields;
    const struct text *body; /* or NULL; must outlive the fetch */
    /* The admin's. They replace the player's fields of the same name, and like those that identify
     * the player they do not follow a redirect to another host. */
    struct fields credentials;
    const char *login; /* or NULL; must outlive the fetch */
    struct text ca_file, redirect_hosts;
    struct folder *folder; /* to connect to instead of the URL's host, or NULL */
    double redirect_ttl;   /* of a temporary redirect that states no lifetime */
    double timeout;        /* of silence while not paused */
};

void fetch_order_free(struct fetch_order *order);

static inline bool fetch_method_reads(const char *method)
{
    return strcmp(method, "GET") == 0 || strcmp(method, "HEAD") == 0;
}

enum fetch_verdict {
    FETCH_GO_ON,
    FETCH_PAUSE, /* for a body only: the same bytes come again after fetch_resume */
    FETCH_STOP,
};

enum fetch_ending {
    FETCH_COMPLETE,
    FETCH_STOPPED, /* by a handler or fetch_cancel */
    FETCH_BROKEN,  /* another try may work */
    FETCH_TIMED_OUT,
    FETCH_REFUSED, /* another try will not: a bad certificate, a redirect loop, nonsense */
};

struct fetch_handler {
    /* The final reply's head, after any redirects that may be followed. */
    enum fetch_verdict (*head)(void *context, unsigned status, const struct fields *fields);
    enum fetch_verdict (*body)(void *context, const uint8_t *data, size_t length);
    /* Exactly once, and last. The reason names no URL, since a URL may be signed. */
    void (*end)(void *context, enum fetch_ending ending, const char *reason);
};

struct fetcher *fetcher_create(struct failure *failure);
/* Cancels what is still running. */
void fetcher_destroy(struct fetcher *fetcher);
/* Waits at most `timeout` seconds for something to do, and does it. */
void fetcher_run(struct fetcher *fetcher, double timeout);
void fetcher_wake(struct fetcher *fetcher);

/* Takes over the order. NULL, with no call to the handler, when memory runs out. */
struct fetch *fetch_start(struct fetcher *fetcher, struct fetch_order *order,
                          const struct fetch_handler *handler, void *context);
void fetch_resume(struct fetch *fetch);
void fetch_cancel(struct fetch *fetch);
