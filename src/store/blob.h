/* Bytes in a file or in memory, shared by counting references. Whoever holds a blob can read it
 * with no lock, even after its file has been unlinked. A byte is written once, before any reader is
 * told that it is there, and never changed: that is what makes sending it zero-copy safe. */
#pragma once

#include "base/common.h"

#include <stdatomic.h>

struct blob {
    atomic_uint references;
    int fd;            /* -1 for one in memory */
    bool can_be_named; /* it has never had a name, and the file system could give it one */
    uint8_t memory[];
};

/* Takes over the descriptor, even on failure. NULL if it is -1. */
struct blob *blob_of_file(int fd);
struct blob *blob_in_memory(size_t capacity);
/* Both accept NULL. */
struct blob *blob_hold(struct blob *blob);
void blob_release(struct blob *blob);

/* All of it, or false with errno set. A file that ends early gives ENODATA. */
bool blob_read(const struct blob *blob, void *buffer, size_t length, uint64_t offset);
/* Brings the first `length` bytes of a file into memory, if they are not there. It may use `room`,
 * which is of that length. */
void blob_warm(const struct blob *blob, void *room, size_t length);
bool blob_write(struct blob *blob, const void *data, size_t length, uint64_t offset);
