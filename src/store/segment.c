#include "store/segment.h"

#include <endian.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <linux/openat2.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>
#include <xxhash.h>

static uint64_t checksum_of(const struct segment *segment, const uint8_t *packed)
{
    uint64_t seed = segment->title;
    for (size_t i = 0; i < segment->extents.count; i++) {
        struct extent extent = segment->extents.items[i];
        uint64_t place[2] = {htole64(extent.start), htole64(extent.end)};
        seed = XXH3_64bits_withSeed(place, sizeof place, seed);
    }
    return XXH3_64bits_withSeed(packed, segment->extents.bytes, seed);
}

static enum segment_health unreadable(const struct segment *segment, struct failure *failure)
{
    bool passing = errno == EMFILE || errno == ENFILE || errno == ENOMEM;
    failure_set(failure, "segment %016" PRIx64 " cannot be read: %m", segment->file);
    return passing ? SEGMENT_UNAVAILABLE : SEGMENT_DAMAGED;
}

enum segment_health segment_open(const struct disk *disk, const struct segment *segment,
                                 struct blob **blob, struct failure *failure)
{
    struct disk_path path = disk_segment_path(disk, segment->file);
    int fd = open(path.text, O_RDONLY | O_CLOEXEC | O_NOATIME);
    if (fd < 0 && errno == EPERM) /* only its owner may leave the time of access alone */
        fd = open(path.text, O_RDONLY | O_CLOEXEC);
    *blob = blob_of_file(fd);
    if (!*blob)
        return unreadable(segment, failure);
    struct stat status;
    if (fstat((*blob)->fd, &status) == 0 && (uint64_t)status.st_size == segment->extents.bytes)
        return SEGMENT_SOUND;
    blob_release(*blob);
    *blob = NULL;
    failure_set(failure, "segment %016" PRIx64 " has the wrong length", segment->file);
    return SEGMENT_DAMAGED;
}

enum segment_health segment_verify(const struct segment *segment, const struct blob *blob,
                                   uint8_t *packed, struct failure *failure)
{
    if (!blob_read(blob, packed, segment->extents.bytes, 0))
        return unreadable(segment, failure);
    if (checksum_of(segment, packed) == segment->checksum)
        return SEGMENT_SOUND;
    failure_set(failure, "segment %016" PRIx64 " does not match its checksum", segment->file);
    return SEGMENT_DAMAGED;
}

static bool read_if_in_memory(const char *path, struct iovec all)
{
    struct open_how how = {.flags = O_RDONLY | O_CLOEXEC | O_NOATIME, .resolve = RESOLVE_CACHED};
    int fd = (int)syscall(SYS_openat2, AT_FDCWD, path, &how, sizeof how);
    if (fd < 0)
        return false;
    bool is_read = preadv2(fd, &all, 1, 0, RWF_NOWAIT) == (ssize_t)all.iov_len;
    close(fd);
    return is_read;
}

struct blob *segment_glance(const struct disk *disk, const struct segment *segment)
{
    struct blob *copy = blob_in_memory(segment->extents.bytes);
    if (copy &&
        read_if_in_memory(disk_segment_path(disk, segment->file).text,
                          (struct iovec){copy->memory, segment->extents.bytes}) &&
        checksum_of(segment, copy->memory) == segment->checksum)
        return copy;
    blob_release(copy);
    return NULL;
}

struct blob *segment_write(const struct disk *disk, struct segment *segment, const uint8_t *packed,
                           struct blob *twin, struct failure *failure)
{
    arc4random_buf(&segment->file, sizeof segment->file);
    segment->checksum = checksum_of(segment, packed);
    bool is_written = twin && twin->can_be_named;
    struct blob *draft = is_written ? blob_hold(twin) : disk_draft(disk, segment->file);
    if (draft && (is_written || blob_write(draft, packed, segment->extents.bytes, 0))) {
        draft->can_be_named = false;
        /* Start writing now, so that a batch waits for the disk once and not once a file. */
        sync_file_range(draft->fd, 0, 0, SYNC_FILE_RANGE_WRITE);
        return draft;
    }
    failure_set(failure, "cannot write to %s: %m", disk->path);
    disk_erase(disk, segment->file);
    blob_release(draft);
    return NULL;
}
