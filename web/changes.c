#include "web/changes.h"

#include "base/clock.h"
#include "base/log.h"
#include "base/settings.h"

#include <fcntl.h>
#include <stdarg.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

enum { RECENT_MAX = 200, DETAIL_MAX = 1024, FILE_BYTES_MAX = 1 << 20 };

struct changes {
    pthread_mutex_t mutex;
    json_t *recent;
    char path[2 * SETTINGS_PATH_MAX], older_path[2 * SETTINGS_PATH_MAX];
};

static void remember(struct changes *changes, json_t *entry)
{
    json_array_insert_new(changes->recent, 0, entry);
    json_array_remove(changes->recent, RECENT_MAX);
}

static void load(struct changes *changes, const char *path)
{
    FILE *file = fopen(path, "re");
    if (!file)
        return;
    char line[8 * DETAIL_MAX];
    while (fgets(line, sizeof line, file)) {
        json_t *entry = json_loads(line, 0, NULL);
        if (json_is_object(entry))
            remember(changes, json_incref(entry));
        json_decref(entry);
    }
    fclose(file);
}

struct changes *changes_open(const char *cache_dir)
{
    struct changes *changes = calloc(1, sizeof *changes);
    if (!changes)
        return NULL;
    pthread_mutex_init(&changes->mutex, NULL);
    changes->recent = json_array();
    snprintf(changes->path, sizeof changes->path, "%s/changes.log", cache_dir);
    snprintf(changes->older_path, sizeof changes->older_path, "%s/changes.log.1", cache_dir);
    load(changes, changes->older_path);
    load(changes, changes->path);
    return changes;
}

void changes_close(struct changes *changes)
{
    if (changes)
        json_decref(changes->recent);
    free(changes);
}

/* A failure is passed over: the server's log has the same line. */
static void append(const struct changes *changes, const json_t *entry)
{
    struct stat status;
    if (stat(changes->path, &status) == 0 && status.st_size > FILE_BYTES_MAX)
        rename(changes->path, changes->older_path);
    char *line = json_line(entry);
    int file = line ? open(changes->path, O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC, 0600) : -1;
    if (file >= 0) {
        dprintf(file, "%s\n", line);
        close(file);
    }
    free(line);
}

void changes_record(struct changes *changes, const char *who, const char *action,
                    const char *format, ...)
{
    char detail[DETAIL_MAX];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(detail, sizeof detail, format, arguments);
    va_end(arguments);
    log_info("%s by %s: %s", action, who, detail);

    json_t *entry = json_pack("{so ss ss so}", "time", json_measure(clock_wall()), "who", who,
                              "action", action, "detail", json_text(detail));
    pthread_mutex_lock(&changes->mutex);
    append(changes, entry);
    remember(changes, entry);
    pthread_mutex_unlock(&changes->mutex);
}

json_t *changes_recent(struct changes *changes)
{
    pthread_mutex_lock(&changes->mutex);
    json_t *copy = json_deep_copy(changes->recent);
    pthread_mutex_unlock(&changes->mutex);
    return copy;
}
