#include "store/disk.h"

#include "base/text.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

enum { NAME_LENGTH = 16, USUAL_BLOCK = 4096, LARGEST_BLOCK = 128 * 1024 };

struct disk_path disk_path(const struct disk *disk, const char *name)
{
    struct disk_path path;
    snprintf(path.text, sizeof path.text, "%s/%s", disk->path, name);
    return path;
}

struct disk_path disk_segment_path(const struct disk *disk, uint64_t file)
{
    struct disk_path path;
    snprintf(path.text, sizeof path.text, "%s/segments/%016" PRIx64, disk->path, file);
    return path;
}

static bool make_folders(struct disk_path path)
{
    for (char *slash = path.text; (slash = strchr(slash + 1, '/'));) {
        *slash = '\0';
        bool there = mkdir(path.text, 0700) == 0 || errno == EEXIST;
        *slash = '/';
        if (!there)
            return false;
    }
    return true;
}

enum disk_outcome disk_claim(struct disk *disk, struct failure *failure)
{
    if (make_folders(disk_path(disk, "segments/")))
        disk->lock = open(disk_path(disk, "lock").text, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
    if (disk->lock >= 0 && flock(disk->lock, LOCK_EX | LOCK_NB) == 0)
        return DISK_READY;
    bool busy = errno == EWOULDBLOCK;
    if (busy)
        failure_set(failure, "the cache folder %s is in use by another weir", disk->path);
    else
        failure_set(failure, "cannot use the cache folder %s: %m", disk->path);
    disk_release(disk);
    return busy ? DISK_BUSY : DISK_UNUSABLE;
}

bool disk_is_claimed(const struct disk *disk)
{
    struct stat held, named;
    return disk->lock >= 0 && fstat(disk->lock, &held) == 0 &&
           stat(disk_path(disk, "lock").text, &named) == 0 && held.st_dev == named.st_dev &&
           held.st_ino == named.st_ino && disk_is_there(disk);
}

bool disk_is_there(const struct disk *disk)
{
    return access(disk_path(disk, "segments").text, F_OK) == 0 &&
           access(disk_path(disk, "catalog.db").text, F_OK) == 0;
}

void disk_release(struct disk *disk)
{
    if (disk->lock >= 0)
        close(disk->lock);
    disk->lock = -1;
}

uint64_t disk_block_size(const struct disk *disk)
{
    struct statvfs volume;
    if (statvfs(disk->path, &volume) != 0 || volume.f_frsize == 0)
        return USUAL_BLOCK;
    return min_u64(volume.f_frsize, LARGEST_BLOCK); /* network mounts report their transfer size */
}

static int open_unnamed(const struct disk *disk)
{
    return open(disk_path(disk, "segments").text, O_TMPFILE | O_RDWR | O_CLOEXEC | O_NOATIME, 0600);
}

struct blob *disk_scratch(const struct disk *disk)
{
    int fd = open_unnamed(disk);
    bool can_be_named = fd >= 0;
    if (fd < 0 && errno == EOPNOTSUPP) {
        struct disk_path path = disk_path(disk, "scratch-XXXXXX");
        fd = mkostemp(path.text, O_CLOEXEC);
        if (fd >= 0)
            unlink(path.text);
    }
    struct blob *blob = blob_of_file(fd);
    if (blob)
        blob->can_be_named = can_be_named;
    return blob;
}

struct blob *disk_draft(const struct disk *disk, uint64_t file)
{
    int fd = open_unnamed(disk);
    if (fd < 0 && errno == EOPNOTSUPP)
        fd = open(disk_segment_path(disk, file).text, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    return blob_of_file(fd);
}

bool disk_publish(const struct disk *disk, uint64_t file, const struct blob *draft)
{
    struct stat status;
    if (fstat(draft->fd, &status) == 0 && status.st_nlink > 0)
        return true;
    char source[32];
    snprintf(source, sizeof source, "/proc/self/fd/%d", draft->fd);
    return linkat(AT_FDCWD, source, AT_FDCWD, disk_segment_path(disk, file).text,
                  AT_SYMLINK_FOLLOW) == 0;
}

bool disk_sync_names(const struct disk *disk)
{
    int fd = open(disk_path(disk, "segments").text, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (fd < 0)
        return false;
    bool synced = fsync(fd) == 0 || errno == EINVAL; /* some file systems cannot sync a folder */
    close(fd);
    return synced;
}

void disk_erase(const struct disk *disk, uint64_t file)
{
    unlink(disk_segment_path(disk, file).text);
}

static int compare_files(const void *a, const void *b)
{
    uint64_t first = *(const uint64_t *)a, second = *(const uint64_t *)b;
    return (first > second) - (first < second);
}

bool disk_list(const struct disk *disk, struct disk_listing *listing, struct failure *failure)
{
    *listing = (struct disk_listing){0};
    DIR *folder = opendir(disk_path(disk, "segments").text);
    if (!folder)
        return fail(failure, "cannot list %s/segments: %m", disk->path);
    struct text files = {0};
    for (const struct dirent *entry; (entry = readdir(folder));) {
        const char *name = entry->d_name;
        if (strspn(name, "0123456789abcdef") != NAME_LENGTH || name[NAME_LENGTH])
            continue; /* not ours */
        uint64_t file = strtoull(name, NULL, 16);
        text_append(&files, &file, sizeof file);
    }
    closedir(folder);

    listing->count = files.length / sizeof(uint64_t);
    listing->files = (uint64_t *)text_take(&files);
    listing->claimed = calloc(listing->count + 1, sizeof(bool));
    if (!listing->files || !listing->claimed) {
        disk_listing_free(listing);
        return fail(failure, "out of memory while listing %s/segments", disk->path);
    }
    qsort(listing->files, listing->count, sizeof(uint64_t), compare_files);
    return true;
}

bool disk_listing_claim(struct disk_listing *listing, uint64_t file)
{
    uint64_t *found = bsearch(&file, listing->files, listing->count, sizeof file, compare_files);
    if (found)
        listing->claimed[found - listing->files] = true;
    return found;
}

void disk_listing_free(struct disk_listing *listing)
{
    free(listing->files);
    free(listing->claimed);
    *listing = (struct disk_listing){0};
}
