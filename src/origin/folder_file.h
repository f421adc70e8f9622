/* The files of a folder origin: which may be opened, and what they are called in HTTP. */
#pragma once

#include "base/failure.h"

#include <limits.h>
#include <sys/stat.h>

struct folder_root {
    char path[PATH_MAX]; /* absolute; looked up for each request, since mounts come and go */
    bool is_mount;
};

struct folder_file {
    int descriptor;
    struct stat status;
    const char *type;
    char etag[24];
};

bool folder_root_find(struct folder_root *root, const char *path, struct failure *failure);

/* Opens the regular file at `path`, which starts with a slash. Symbolic links are followed only
 * while they end inside the folder. Returns an HTTP status; with 200 the caller closes the file. */
unsigned folder_file_open(struct folder_file *file, const struct folder_root *root,
                          const char *path);
/* False unless all the bytes were read, and from the version that the ETag names. */
bool folder_file_read(const struct folder_file *file, void *buffer, size_t length, uint64_t offset);
