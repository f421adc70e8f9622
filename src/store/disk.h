/* The cache folder: its lock, its segment files and its scratch space.
 *
 *     lock          held by the one process that uses the folder
 *     catalog.db    see catalog.h
 *     segments/     one file a segment, named by a random number and never by anything in a URL
 *
 * A disk knows its folder by path alone, so every call is safe from any thread, and simply fails
 * while the folder is missing. */
#pragma once

#include "base/failure.h"
#include "store/blob.h"

#include <limits.h>

struct disk {
    char *path;
    int lock; /* -1 while the folder is not ours */
};

enum disk_outcome { DISK_READY, DISK_UNUSABLE, DISK_BUSY };

/* Makes the folder if need be, and locks it. `path` must have been set, and `lock` be -1. */
enum disk_outcome disk_claim(struct disk *disk, struct failure *failure);
/* Whether the folder at the path is still the one that was claimed. */
bool disk_is_claimed(const struct disk *disk);
/* The same as far as can be told from a thread that does not own the lock. */
bool disk_is_there(const struct disk *disk);
void disk_release(struct disk *disk);

struct disk_path {
    char text[PATH_MAX];
};

struct disk_path disk_path(const struct disk *disk, const char *name);
struct disk_path disk_segment_path(const struct disk *disk, uint64_t file);
uint64_t disk_block_size(const struct disk *disk);

/* A file with no name, which goes when it is closed. NULL with errno set. */
struct blob *disk_scratch(const struct disk *disk);

/* A new segment's file. It has no name, and so takes no room in the folder, until disk_publish;
 * on file systems that cannot do that it is named from the start. */
struct blob *disk_draft(const struct disk *disk, uint64_t file);
bool disk_publish(const struct disk *disk, uint64_t file, const struct blob *draft);
/* Makes the names that have been published last through a power cut. */
bool disk_sync_names(const struct disk *disk);
void disk_erase(const struct disk *disk, uint64_t file);

/* The numbers of all segment files, sorted. */
struct disk_listing {
    uint64_t *files;
    bool *claimed; /* for the caller to mark; all false at first */
    size_t count;
};

bool disk_list(const struct disk *disk, struct disk_listing *listing, struct failure *failure);
/* Marks a file as accounted for. False if it is not there. */
bool disk_listing_claim(struct disk_listing *listing, uint64_t file);
void disk_listing_free(struct disk_listing *listing);
