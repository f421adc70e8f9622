#include "replay/spool.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

static const char *scratch_folder(void)
{
    const char *folder = getenv("TMPDIR");
    return folder && *folder ? folder : "/tmp";
}

static bool scratch_failed(struct failure *failure)
{
    return fail(failure, "cannot keep the requests in %s: %s (TMPDIR names another folder)",
                scratch_folder(), strerror(errno));
}

static int open_scratch(void)
{
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/weir-XXXXXX", scratch_folder());
    int descriptor = mkostemp(path, O_CLOEXEC);
    if (descriptor >= 0)
        unlink(path);
    return descriptor;
}

static bool write_records(int descriptor, uint64_t first, const struct record *records,
                          size_t count)
{
    size_t length = count * sizeof *records;
    for (size_t done = 0; done < length;) {
        ssize_t written = pwrite(descriptor, (const char *)records + done, length - done,
                                 (off_t)(first * sizeof *records + done));
        if (written < 0)
            return false;
        done += (size_t)written;
    }
    return true;
}

static bool file_recent(struct spool *spool, struct failure *failure)
{
    if (!spool->filed && (spool->descriptor = open_scratch()) < 0)
        return scratch_failed(failure);
    if (!write_records(spool->descriptor, spool->filed, spool->recent,
                       spool->count - spool->filed)) {
        scratch_failed(failure);
        if (!spool->filed)
            close(spool->descriptor);
        return false;
    }
    spool->filed = spool->count;
    return true;
}

static bool make_room(struct spool *spool, struct failure *failure)
{
    if (!spool->recent && !(spool->recent = malloc(SPOOL_MEMORY * sizeof *spool->recent)))
        return fail(failure, "out of memory");
    if (spool->count == SPOOL_MAX)
        return fail(failure, "there are more than %u requests", SPOOL_MAX);
    return spool->count - spool->filed < SPOOL_MEMORY || file_recent(spool, failure);
}

struct record *spool_append(struct spool *spool, double time, uint32_t title, bool is_update,
                            struct failure *failure)
{
    if (!make_room(spool, failure))
        return NULL;
    if (spool->count && time < spool->latest)
        spool->misplaced++;
    else
        spool->latest = time;
    struct record *record = &spool->recent[spool->count - spool->filed];
    *record = (struct record){time, title, is_update, .next = (uint32_t)spool->count++};
    spool->requests += !is_update;
    return record;
}

static int by_time(const void *first, const void *second)
{
    const struct record *a = first, *b = second;
    return a->time != b->time ? (a->time > b->time ? 1 : -1) : a->next > b->next ? 1 : -1;
}

bool spool_sort(struct spool *spool, struct failure *failure)
{
    if (!spool->misplaced)
        return true;
    if (!spool->filed) {
        qsort(spool->recent, spool->count, sizeof *spool->recent, by_time);
        return true;
    }
    if (!file_recent(spool, failure))
        return false;
    size_t length = spool->count * sizeof(struct record);
    struct record *all =
        mmap(NULL, length, PROT_READ | PROT_WRITE, MAP_SHARED, spool->descriptor, 0);
    if (all == MAP_FAILED)
        return scratch_failed(failure);
    qsort(all, spool->count, sizeof *all, by_time);
    munmap(all, length);
    return true;
}

size_t spool_read(const struct spool *spool, uint64_t first, struct record batch[SPOOL_BATCH],
                  struct failure *failure)
{
    size_t count = min_u64(SPOOL_BATCH, spool->count - first), length = count * sizeof *batch;
    if (first >= spool->filed)
        memcpy(batch, spool->recent + (first - spool->filed), length);
    else if (pread(spool->descriptor, batch, length, (off_t)(first * sizeof *batch)) !=
             (ssize_t)length)
        return scratch_failed(failure);
    return count;
}

/* A copy that is updated before its next request is of no use to that request. */
static bool link_batch(struct spool *spool, uint64_t first, uint32_t *upcoming,
                       struct failure *failure)
{
    struct record batch[SPOOL_BATCH];
    size_t count = spool_read(spool, first, batch, failure);
    if (!count)
        return false;
    for (size_t i = count; i-- > 0;) {
        batch[i].next = upcoming[batch[i].title];
        upcoming[batch[i].title] = batch[i].is_update ? SPOOL_NEVER : (uint32_t)(first + i);
    }
    if (first < spool->filed)
        return write_records(spool->descriptor, first, batch, count) || scratch_failed(failure);
    memcpy(spool->recent + (first - spool->filed), batch, count * sizeof *batch);
    return true;
}

bool spool_link(struct spool *spool, size_t title_count, struct failure *failure)
{
    uint32_t *upcoming = malloc(title_count * sizeof *upcoming);
    if (!upcoming)
        return fail(failure, "out of memory");
    for (size_t i = 0; i < title_count; i++)
        upcoming[i] = SPOOL_NEVER;
    bool linked = true;
    for (uint64_t end = round_up(spool->count, SPOOL_BATCH); linked && end > 0; end -= SPOOL_BATCH)
        linked = link_batch(spool, end - SPOOL_BATCH, upcoming, failure);
    free(upcoming);
    return linked;
}

void spool_free(struct spool *spool)
{
    if (spool->filed)
        close(spool->descriptor);
    free(spool->recent);
    *spool = (struct spool){0};
}
