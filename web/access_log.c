#include "web/access_log.h"

#include "base/log.h"
#include "web/worker.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#define BUFFER_MAX (16 * MIB)
#define FLUSH_PERIOD 0.1

struct access_log {
    atomic_bool enabled;
    _Atomic enum access_format format;
    atomic_uint_fast64_t dropped;

    pthread_mutex_t buffer_mutex;
    struct text buffer;

    pthread_mutex_t file_mutex; /* taken first; guards all below */
    struct text writing;
    int file;
    bool failing;
    struct worker writer;
};

/* Quotes, backslashes and all but printable ASCII become \xNN in Combined form and \u00NN in JSON.
 */
static void append_escaped(struct text *line, const char *before, const char *text,
                           enum access_format format)
{
    text_append_string(line, before);
    while (*text) {
        size_t plain = 0;
        while (text[plain] >= ' ' && text[plain] <= '~' && text[plain] != '"' &&
               text[plain] != '\\')
            plain++;
        text_append(line, text, plain);
        text += plain;
        if (*text)
            text_printf(line, format == ACCESS_JSON ? "\\u%04x" : "\\x%02X",
                        (unsigned char)*text++);
    }
}

static const char *header_or(const struct access_record *record, const char *name,
                             const char *otherwise)
{
    const char *value = record->request ? fields_get(record->request, name) : NULL;
    return value ? value : otherwise;
}

static void append_time(struct text *line, double wall_time, enum access_format format)
{
    char stamp[40];
    struct tm utc;
    time_t seconds = (time_t)wall_time;
    gmtime_r(&seconds, &utc);
    if (format == ACCESS_JSON) {
        strftime(stamp, sizeof stamp, "%FT%T", &utc);
        text_printf(line, "%s.%03dZ", stamp, (int)(fmod(wall_time, 1) * 1000));
    } else {
        text_append(line, stamp, strftime(stamp, sizeof stamp, "%d/%b/%Y:%T +0000", &utc));
    }
}

static void format_combined(const struct access_record *record, struct text *line)
{
    append_escaped(line, "", record->client, ACCESS_COMBINED);
    text_append_string(line, " - - [");
    append_time(line, record->began, ACCESS_COMBINED);
    append_escaped(line, "] \"", record->method, ACCESS_COMBINED);
    append_escaped(line, " ", record->target, ACCESS_COMBINED);
    append_escaped(line, " ", record->version, ACCESS_COMBINED);
    text_printf(line, "\" %u %" PRIu64, record->status,
                record->bytes_from_cache + record->bytes_from_origin);
    append_escaped(line, " \"", header_or(record, "Referer", "-"), ACCESS_COMBINED);
    append_escaped(line, "\" \"", header_or(record, "User-Agent", "-"), ACCESS_COMBINED);
    text_printf(line,
                "\" outcome=%s cache=%" PRIu64 " origin=%" PRIu64 " offset=%" PRIu64
                " size=%" PRIu64 " duration=%.3f\n",
                record->outcome, record->bytes_from_cache, record->bytes_from_origin,
                record->offset, record->size, record->duration);
}

static void format_json(const struct access_record *record, struct text *line)
{
    text_append_string(line, "{\"time\":\"");
    append_time(line, record->began, ACCESS_JSON);
    append_escaped(line, "\",\"client\":\"", record->client, ACCESS_JSON);
    append_escaped(line, "\",\"method\":\"", record->method, ACCESS_JSON);
    append_escaped(line, "\",\"target\":\"", record->target, ACCESS_JSON);
    append_escaped(line, "\",\"protocol\":\"", record->version, ACCESS_JSON);
    append_escaped(line, "\",\"referer\":\"", header_or(record, "Referer", ""), ACCESS_JSON);
    append_escaped(line, "\",\"user_agent\":\"", header_or(record, "User-Agent", ""), ACCESS_JSON);
    text_printf(line,
                "\",\"status\":%u,\"outcome\":\"%s\",\"bytes\":%" PRIu64
                ",\"bytes_from_cache\":%" PRIu64 ",\"bytes_from_origin\":%" PRIu64
                ",\"offset\":%" PRIu64 ",\"size\":%" PRIu64 ",\"duration_s\":%.3f}\n",
                record->status, record->outcome,
                record->bytes_from_cache + record->bytes_from_origin, record->bytes_from_cache,
                record->bytes_from_origin, record->offset, record->size, record->duration);
}

void access_log_add(struct access_log *log, const struct access_record *record)
{
    if (!log->enabled)
        return;
    struct text line = {0};
    (log->format == ACCESS_JSON ? format_json : format_combined)(record, &line);

    pthread_mutex_lock(&log->buffer_mutex);
    bool fits = !line.failed && log->buffer.length + line.length <= BUFFER_MAX;
    if (fits)
        text_append(&log->buffer, line.data, line.length);
    if (!fits || log->buffer.failed)
        log->dropped++;
    pthread_mutex_unlock(&log->buffer_mutex);
    text_free(&line);
}

static void flush_locked(struct access_log *log)
{
    pthread_mutex_lock(&log->buffer_mutex);
    struct text full = log->buffer;
    log->buffer = log->writing;
    pthread_mutex_unlock(&log->buffer_mutex);

    size_t done = 0;
    for (ssize_t wrote; done < full.length && log->file >= 0; done += (size_t)wrote) {
        wrote = write(log->file, full.data + done, full.length - done);
        if (wrote <= 0 && !log->failing)
            log_error("cannot write the access log: %s", strerror(errno));
        if ((log->failing = wrote <= 0))
            break;
    }
    for (; done < full.length; done++)
        log->dropped += full.data[done] == '\n';
    text_clear(&full);
    log->writing = full;
}

static void flush(void *context)
{
    struct access_log *log = context;
    pthread_mutex_lock(&log->file_mutex);
    flush_locked(log);
    pthread_mutex_unlock(&log->file_mutex);
}

struct access_log *access_log_create(struct failure *failure)
{
    struct access_log *log = calloc(1, sizeof *log);
    if (!log) {
        failure_set(failure, "out of memory");
        return NULL;
    }
    pthread_mutex_init(&log->buffer_mutex, NULL);
    pthread_mutex_init(&log->file_mutex, NULL);
    log->file = -1;
    log->writer = (struct worker){.chore = flush, .context = log, .period = FLUSH_PERIOD};
    if (worker_start(&log->writer, failure))
        return log;
    free(log);
    return NULL;
}

bool access_log_open(struct access_log *log, const char *path, enum access_format format,
                     struct failure *failure)
{
    int file = -1;
    if (strcmp(path, "-") == 0)
        file = fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 0);
    else if (*path)
        file = open(path, O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC, 0640);
    if (*path && file < 0)
        return fail(failure, "access-log: cannot open %s: %s", path, strerror(errno));

    pthread_mutex_lock(&log->file_mutex);
    flush_locked(log);
    if (log->file >= 0)
        close(log->file);
    log->file = file;
    log->format = format;
    log->enabled = file >= 0;
    pthread_mutex_unlock(&log->file_mutex);
    return true;
}

uint64_t access_log_dropped(const struct access_log *log)
{
    return log->dropped;
}

void access_log_destroy(struct access_log *log)
{
    if (!log)
        return;
    worker_stop(&log->writer);
    access_log_open(log, "", ACCESS_COMBINED, NULL);
    text_free(&log->buffer);
    text_free(&log->writing);
    free(log);
}
