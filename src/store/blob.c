#include "store/blob.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

static struct blob *create(int fd, size_t capacity)
{
    struct blob *blob = malloc(sizeof *blob + capacity);
    if (blob) {
        atomic_init(&blob->references, 1);
        blob->fd = fd;
        blob->can_be_named = false;
    }
    return blob;
}

struct blob *blob_of_file(int fd)
{
    struct blob *blob = fd < 0 ? NULL : create(fd, 0);
    if (!blob && fd >= 0) {
        close(fd);
        errno = ENOMEM;
    }
    return blob;
}

struct blob *blob_in_memory(size_t capacity)
{
    return create(-1, capacity);
}

struct blob *blob_hold(struct blob *blob)
{
    if (blob)
        atomic_fetch_add(&blob->references, 1);
    return blob;
}

void blob_release(struct blob *blob)
{
    if (!blob || atomic_fetch_sub(&blob->references, 1) > 1)
        return;
    if (blob->fd >= 0)
        close(blob->fd);
    free(blob);
}

/* Counts the outcome of one read or write; false if it is no use going on. */
static bool advance(ssize_t result, size_t *done)
{
    if (result > 0)
        *done += (size_t)result;
    else if (result == 0)
        errno = ENODATA;
    return result > 0 || errno == EINTR;
}

bool blob_read(const struct blob *blob, void *buffer, size_t length, uint64_t offset)
{
    if (blob->fd < 0) {
        memcpy(buffer, blob->memory + offset, length);
        return true;
    }
    for (size_t done = 0; done < length;) {
        if (!advance(pread(blob->fd, (char *)buffer + done, length - done, offset + done), &done))
            return false;
    }
    return true;
}

static bool is_resident(int fd, size_t length)
{
    enum { PAGES_MAX = 1024, PAGES_MIN = 8 }; /* fewer are quicker read than asked about */
    unsigned char pages[PAGES_MAX];
    size_t page = (size_t)sysconf(_SC_PAGESIZE), count = round_up(length, page) / page;
    if (count < PAGES_MIN || count > PAGES_MAX)
        return false;
    void *map = mmap(NULL, length, PROT_READ, MAP_SHARED, fd, 0);
    if (map == MAP_FAILED)
        return false;
    bool is_there = mincore(map, length, pages) == 0;
    for (size_t i = 0; is_there && i < count; i++)
        is_there = pages[i] & 1;
    munmap(map, length);
    return is_there;
}

void blob_warm(const struct blob *blob, void *room, size_t length)
{
    if (!is_resident(blob->fd, length))
        blob_read(blob, room, length, 0);
}

bool blob_write(struct blob *blob, const void *data, size_t length, uint64_t offset)
{
    if (blob->fd < 0) {
        memcpy(blob->memory + offset, data, length);
        return true;
    }
    for (size_t done = 0; done < length;) {
        const char *rest = (const char *)data + done;
        if (!advance(pwrite(blob->fd, rest, length - done, offset + done), &done))
            return false;
    }
    return true;
}
