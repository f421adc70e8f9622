/* Local files and URLs as sources for the indexer. */
#include "media/index/index.h"

#include "media/remote.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

struct location {
    int file;
    struct remote *remote;
    struct failure failure; /* of a read: it says more than the indexer can */
};

static ssize_t read_file(void *context, void *buffer, size_t length, uint64_t offset)
{
    struct location *location = context;
    ssize_t count = pread(location->file, buffer, length, (off_t)offset);
    if (count > 0)
        return count;
    failure_set(&location->failure, "%s",
                count ? strerror(errno) : "the file shrank while it was being read");
    return -1;
}

static ssize_t read_url(void *context, void *buffer, size_t length, uint64_t offset)
{
    struct location *location = context;
    return remote_read(location->remote, buffer, length, offset, &location->failure);
}

static bool begin_url_scan(void *context)
{
    struct location *location = context;
    remote_set_open_ended(location->remote);
    return true;
}

static bool index_source(const struct media_source *source, struct frame_table *table,
                         struct failure *failure)
{
    const struct location *location = source->context;
    if (media_index(source, table, failure))
        return true;
    return *location->failure.text && fail(failure, "%s", location->failure.text);
}

bool media_index_file(const char *path, struct frame_table *table, struct failure *failure)
{
    *table = (struct frame_table){0};
    struct location location = {.file = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK)};
    if (location.file < 0)
        return fail(failure, "%s", strerror(errno));
    struct stat status;
    bool done = (fstat(location.file, &status) == 0 && S_ISREG(status.st_mode)) ||
                fail(failure, "it is not a regular file");
    if (done) {
        struct media_source source = {
            .size = status.st_size, .context = &location, .read = read_file};
        done = index_source(&source, table, failure);
    }
    close(location.file);
    return done;
}

static bool index_url(const char *url, struct frame_table *table, struct failure *failure)
{
    *table = (struct frame_table){0};
    struct location location = {.remote = remote_open(url, &(struct remote_options){0}, failure)};
    if (!location.remote)
        return false;
    struct media_source source = {.size = remote_size(location.remote),
                                  .context = &location,
                                  .read = read_url,
                                  .begin_scan = begin_url_scan};
    bool done = index_source(&source, table, failure);
    remote_close(location.remote);
    return done;
}

bool media_index_location(const char *location, struct frame_table *table, struct failure *failure)
{
    return (remote_is_url(location) ? index_url : media_index_file)(location, table, failure);
}
