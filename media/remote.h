/* A file at an HTTP(S) URL, read with blocking calls: for the command line, not for the server.
 * Bytes leave the connection only as they are asked for. One thread at a time. */
#pragma once

#include "base/extents.h"
#include "base/failure.h"

#include <stdatomic.h>
#include <sys/types.h>

#define REMOTE_TIMEOUT 30.0

enum { REMOTE_REDIRECTS_MAX = 5 };

struct remote;

struct remote_options {
    /* Ask for everything from each offset on, as players do, and not just for each read's bytes. */
    bool open_ended;
    double timeout;            /* silence after which a read fails; 0 for REMOTE_TIMEOUT */
    const atomic_bool *cancel; /* optional: fails any read once it is set */
};

bool remote_is_url(const char *location);

/* Makes the first request, which tells the size. */
struct remote *remote_open(const char *url, const struct remote_options *options,
                           struct failure *failure);
void remote_close(struct remote *remote);

/* At least one byte from before the end, or -1. Works even if the server ignores ranges. */
ssize_t remote_read(struct remote *remote, void *buffer, size_t length, uint64_t offset,
                    struct failure *failure);
void remote_set_open_ended(struct remote *remote);

uint64_t remote_size(const struct remote *remote);
uint64_t remote_request_count(const struct remote *remote);

/* Sets on a libcurl handle what all the command line's requests have in common. */
bool remote_configure(void *easy);
/* Of that handle's reply, as for range_parse_content_range. */
bool remote_content_range(void *easy, struct extent *range, uint64_t *size);
