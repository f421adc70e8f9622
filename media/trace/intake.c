#include "media/trace/intake.h"

#include <archive.h>
#include <errno.h>
#include <fcntl.h>
#include <iconv.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { SNIFF_BYTES = 512, CHARACTER_BYTES_MAX = 4 };

struct buffer {
    size_t start, end;
    char data[INTAKE_WINDOW + CHARACTER_BYTES_MAX];
};

struct intake {
    char *name;
    int descriptor;
    struct archive *archive;
    bool ended;
    struct failure failure; /* empty while all is well */
    const char *encoding;   /* NULL unless `converter` turns `raw` into `converted` */
    iconv_t converter;
    struct buffer raw, converted;
};

static bool start_unpacking(struct intake *intake, struct failure *failure)
{
    struct stat status;
    if (fstat(intake->descriptor, &status) == 0 && S_ISDIR(status.st_mode))
        return fail(failure, "%s is a folder, not a file", intake->name);
    struct archive *archive = intake->archive = archive_read_new();
    if (!archive)
        return fail(failure, "out of memory");
    archive_read_support_filter_gzip(archive);
    archive_read_support_filter_bzip2(archive);
    archive_read_support_filter_xz(archive);
    archive_read_support_filter_zstd(archive);
    archive_read_support_format_raw(archive);
    archive_read_support_format_empty(archive);

    struct archive_entry *entry;
    int result = archive_read_open_fd(archive, intake->descriptor, INTAKE_WINDOW);
    if (result == ARCHIVE_OK)
        result = archive_read_next_header(archive, &entry);
    intake->ended = result == ARCHIVE_EOF;
    return result >= ARCHIVE_OK ||
           fail(failure, "cannot read %s: %s", intake->name, archive_error_string(archive));
}

struct intake *intake_open(const char *path, struct failure *failure)
{
    bool is_standard = strcmp(path, "-") == 0;
    struct intake *intake = calloc(1, sizeof *intake);
    if (!intake || !(intake->name = strdup(is_standard ? "standard input" : path))) {
        free(intake);
        failure_set(failure, "out of memory");
        return NULL;
    }
    intake->descriptor = is_standard ? dup(STDIN_FILENO) : open(path, O_RDONLY | O_CLOEXEC);
    if (intake->descriptor < 0)
        failure_set(failure, "cannot open %s: %s", intake->name, strerror(errno));
    else if (start_unpacking(intake, failure))
        return intake;
    intake_close(intake);
    return NULL;
}

void intake_close(struct intake *intake)
{
    if (!intake)
        return;
    if (intake->encoding)
        iconv_close(intake->converter);
    archive_read_free(intake->archive);
    if (intake->descriptor >= 0)
        close(intake->descriptor);
    free(intake->name);
    free(intake);
}

const char *intake_name(const struct intake *intake)
{
    return intake->name;
}

static void compact(struct buffer *buffer)
{
    memmove(buffer->data, buffer->data + buffer->start, buffer->end - buffer->start);
    buffer->end -= buffer->start;
    buffer->start = 0;
}

/* This and `convert` add to their buffer, or return false. */
static bool unpack(struct intake *intake)
{
    if (intake->ended)
        return false;
    struct buffer *raw = &intake->raw;
    compact(raw);
    la_ssize_t length =
        archive_read_data(intake->archive, raw->data + raw->end, INTAKE_WINDOW - raw->end);
    if (length < 0) {
        const char *reason = archive_error_string(intake->archive);
        failure_set(&intake->failure, "cannot read %s: %s", intake->name,
                    reason ? reason : "it is damaged or cut short");
    }
    intake->ended = length <= 0;
    raw->end += intake->ended ? 0 : (size_t)length;
    return !intake->ended;
}

static bool convert(struct intake *intake)
{
    struct buffer *raw = &intake->raw, *converted = &intake->converted;
    while (raw->end - raw->start < CHARACTER_BYTES_MAX && unpack(intake))
        continue;
    compact(converted);
    char *from = raw->data + raw->start, *to = converted->data + converted->end;
    size_t left = raw->end - raw->start, room = sizeof converted->data - converted->end;
    iconv(intake->converter, &from, &left, &to, &room);
    bool moved = from != raw->data + raw->start;
    if (!moved && left && !intake->failure.text[0])
        failure_set(&intake->failure, "%s is not valid %s", intake->name, intake->encoding);
    raw->start = raw->end - left;
    converted->end = sizeof converted->data - room;
    return moved;
}

static struct buffer *front_buffer(struct intake *intake)
{
    return intake->encoding ? &intake->converted : &intake->raw;
}

struct intake_view intake_peek(struct intake *intake, size_t wanted)
{
    struct buffer *buffer = front_buffer(intake);
    while (buffer->end - buffer->start < wanted && (intake->encoding ? convert : unpack)(intake))
        continue;
    return (struct intake_view){buffer->data + buffer->start, buffer->end - buffer->start};
}

void intake_consume(struct intake *intake, size_t length)
{
    front_buffer(intake)->start += length;
}

bool intake_ended_well(const struct intake *intake, struct failure *failure)
{
    return !intake->failure.text[0] || fail(failure, "%s", intake->failure.text);
}

static bool begins_with(struct intake_view view, const char *mark, size_t length)
{
    return view.length >= length && memcmp(view.data, mark, length) == 0;
}

/* Whether most of the 16-bit units are ASCII characters, with their low byte at `low`. */
static bool looks_wide(struct intake_view view, size_t low)
{
    size_t units = min_u64(view.length, SNIFF_BYTES) / 2, ascii = 0;
    for (size_t i = 0; i < units; i++)
        ascii += view.data[2 * i + low] >= '\t' && view.data[2 * i + !low] == 0;
    return 4 * ascii > 3 * units;
}

static const char *wide_encoding(struct intake_view view)
{
    if (begins_with(view, "\xff\xfe\0\0", 4))
        return "UTF-32LE";
    if (begins_with(view, "\0\0\xfe\xff", 4))
        return "UTF-32BE";
    if (begins_with(view, "\xff\xfe", 2) || looks_wide(view, 0))
        return "UTF-16LE";
    return begins_with(view, "\xfe\xff", 2) || looks_wide(view, 1) ? "UTF-16BE" : NULL;
}

static bool has_zero_unit(struct intake_view view, size_t width)
{
    for (size_t at = 0; at + width <= min_u64(view.length, SNIFF_BYTES); at += width) {
        if (memcmp(view.data + at, "\0\0\0\0", width) == 0)
            return true;
    }
    return false;
}

bool intake_begin_text(struct intake *intake)
{
    struct intake_view view = intake_peek(intake, SNIFF_BYTES);
    const char *encoding = wide_encoding(view);
    if (has_zero_unit(view, !encoding ? 1 : strstr(encoding, "32") ? 4 : 2))
        return false;
    if (encoding) {
        intake->converter = iconv_open("UTF-8", encoding);
        if ((intptr_t)intake->converter == -1)
            return false;
        intake->encoding = encoding;
    }
    return true;
}
