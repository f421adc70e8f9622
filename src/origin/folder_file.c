#include "origin/folder_file.h"

#include "base/text.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>
#include <xxhash.h>

static const char *content_type(const char *path)
{
    /* Not the system's list, which may be missing and calls .ts a translation file. */
    // clang-format off
    static const struct { const char *ending, *type; } types[] = {
        {".mp4", "video/mp4"}, {".m4v", "video/mp4"}, {".m4s", "video/iso.segment"},
        {".mov", "video/quicktime"}, {".mkv", "video/x-matroska"}, {".webm", "video/webm"},
        {".ts", "video/mp2t"}, {".m2ts", "video/mp2t"}, {".mts", "video/mp2t"},
        {".mpg", "video/mpeg"}, {".mpeg", "video/mpeg"}, {".flv", "video/x-flv"},
        {".avi", "video/x-msvideo"}, {".ogv", "video/ogg"}, {".3gp", "video/3gpp"},
        {".wmv", "video/x-ms-wmv"},
        {".m4a", "audio/mp4"}, {".mka", "audio/x-matroska"}, {".mp3", "audio/mpeg"},
        {".aac", "audio/aac"}, {".flac", "audio/flac"}, {".wav", "audio/wav"},
        {".ogg", "audio/ogg"}, {".oga", "audio/ogg"}, {".opus", "audio/ogg"},
        {".m3u8", "application/vnd.apple.mpegurl"}, {".mpd", "application/dash+xml"},
        {".vtt", "text/vtt"}, {".srt", "application/x-subrip"},
        {".jpg", "image/jpeg"}, {".jpeg", "image/jpeg"}, {".png", "image/png"},
        {".gif", "image/gif"}, {".webp", "image/webp"}, {".svg", "image/svg+xml"},
        {".html", "text/html"}, {".css", "text/css"}, {".js", "text/javascript"},
        {".json", "application/json"}, {".xml", "application/xml"}, {".txt", "text/plain"},
    };
    // clang-format on
    const char *ending = strrchr(path, '.');
    for (size_t i = 0; ending && i < COUNT_OF(types); i++)
        if (strcasecmp(ending, types[i].ending) == 0)
            return types[i].type;
    return "application/octet-stream";
}

/* The change time catches a copy that keeps the size and the modification time. The inode is left
 * out, because network mounts renumber theirs. */
static uint64_t version_of(const struct stat *status)
{
    int64_t facts[] = {status->st_size, status->st_mtim.tv_sec, status->st_mtim.tv_nsec,
                       status->st_ctim.tv_sec, status->st_ctim.tv_nsec};
    return XXH3_64bits(facts, sizeof facts);
}

static bool is_mount(int folder)
{
    struct stat own, parent;
    return fstat(folder, &own) == 0 && fstatat(folder, "..", &parent, 0) == 0 &&
           own.st_dev != parent.st_dev;
}

bool folder_root_find(struct folder_root *root, const char *path, struct failure *failure)
{
    int folder = -1;
    if (realpath(path, root->path) && access(root->path, X_OK) == 0)
        folder = open(root->path, O_PATH | O_DIRECTORY | O_CLOEXEC);
    if (folder < 0)
        return fail(failure, "cannot use %s as an origin folder: %s", path, strerror(errno));
    root->is_mount = is_mount(folder);
    close(folder);
    return true;
}

static unsigned status_for(int error)
{
    switch (error) {
    case ENOENT:
    case ENOTDIR:
    case ENAMETOOLONG:
    case ELOOP:
    case ENXIO:
        return 404;
    case EACCES:
    case EPERM:
        return 403;
    default:
        return 503;
    }
}

/* Resolves every link in `path`, and returns the part of the result that lies below the root. */
static char *resolve(const struct folder_root *root, const char *path, char resolved[PATH_MAX])
{
    char joined[PATH_MAX];
    if (snprintf(joined, sizeof joined, "%s%s", root->path, path) >= PATH_MAX) {
        errno = ENAMETOOLONG;
        return NULL;
    }
    if (!realpath(joined, resolved))
        return NULL;
    size_t length = strcmp(root->path, "/") == 0 ? 0 : strlen(root->path);
    if (starts_with(resolved, root->path) && resolved[length] == '/')
        return resolved + length + 1;
    errno = ENOENT; /* players do not learn what exists outside */
    return NULL;
}

/* Follows no link, so one that has appeared since resolve() leads nowhere. */
static int open_beneath(int folder, char *names)
{
    char *slash = strchr(names, '/');
    if (!slash) /* opening a pipe must not wait for a writer */
        return openat(folder, names, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
    *slash = '\0';
    int inner = openat(folder, names, O_PATH | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
    if (inner < 0)
        return -1;
    int descriptor = open_beneath(inner, slash + 1), error = errno;
    close(inner);
    errno = error;
    return descriptor;
}

static unsigned open_in(struct folder_file *file, int folder, const struct folder_root *root,
                        const char *path)
{
    char resolved[PATH_MAX], *names = resolve(root, path, resolved);
    if (!names || (file->descriptor = open_beneath(folder, names)) < 0)
        return status_for(errno);
    bool is_known = fstat(file->descriptor, &file->status) == 0;
    if (!is_known || !S_ISREG(file->status.st_mode)) {
        close(file->descriptor);
        return is_known ? 404 : 503;
    }
    file->type = content_type(path);
    snprintf(file->etag, sizeof file->etag, "\"%016" PRIx64 "\"", version_of(&file->status));
    return 200;
}

unsigned folder_file_open(struct folder_file *file, const struct folder_root *root,
                          const char *path)
{
    /* A folder that is gone or unmounted is an origin that is down. A 404 would delete titles. */
    int folder = open(root->path, O_PATH | O_DIRECTORY | O_CLOEXEC);
    if (folder < 0)
        return 503;
    unsigned status = root->is_mount && !is_mount(folder) ? 503 : open_in(file, folder, root, path);
    close(folder);
    return status;
}

bool folder_file_read(const struct folder_file *file, void *buffer, size_t length, uint64_t offset)
{
    for (size_t done = 0; done < length;) {
        ssize_t count =
            pread(file->descriptor, (char *)buffer + done, length - done, (off_t)(offset + done));
        if (count == 0 || (count < 0 && errno != EINTR))
            return false;
        done += count > 0 ? (size_t)count : 0;
    }
    struct stat now;
    return fstat(file->descriptor, &now) == 0 && version_of(&now) == version_of(&file->status);
}
