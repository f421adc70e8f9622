#include "media/trace/trace.h"

#include "media/trace/rows.h"

#include <ctype.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#define KEY_MARKS "1|i|idr|h|k|k_|k__|true|yes|y|1.0|1,0"
#define OTHER_MARKS "0|p|b|u|pb|_|__|___|false|no|n|0.0|0,0"
#define FRAME_TYPES "i|idr|h|p|b|u|pb"
#define SECONDS_MAX 1e7

enum { NONE = ROWS_NO_COLUMN };

struct family {
    const char *name;
    /* A letter a column: n is a number, w a whole one, - a negative one, t a frame type, f a flag,
     * and * any more columns. */
    const char *shape;
    int size, key, time; /* columns */
    double time_unit;    /* in seconds */
    bool bits;
    bool timed; /* whether each frame's time is taken as it is, and not just for the frame rate */
    double fps; /* where the times do not tell */
};

/* The first that fits the first row is taken. The times of mmgc2019 are those of arrival at a CDN,
 * and tell nothing of its frame rate. */
static const struct family families[] = {
    {"tub-terse", "n", .size = 0, NONE, NONE, .fps = 25},
    {"asu-terse", "nn", .size = 0, NONE, NONE, .bits = true, .fps = 30},
    {"mmgc2019", "-nf", .size = 1, .key = 2, NONE, .bits = true, .fps = 25},
    {"csv", "nnf", .size = 1, .key = 2, .time = 0, 1, .timed = true, .fps = 25},
    {"tub-verbose", "ntnn", .size = 3, .key = 1, .time = 2, 1e-3, .fps = 25},
    {"asu-verbose", "nntn*", .size = 3, .key = 2, .time = 1, 1e-3, .bits = true, .fps = 30},
    {"evalvid", "ntwwn", .size = 2, .key = 1, .time = 4, 1, .fps = 30},
    {"syncodecs", "ntnnw", .size = 4, .key = 1, .time = 3, 1, .fps = 30},
};

struct reader {
    struct rows *rows;
    const struct trace_options *options;
    struct frame_table *table;
    struct text *notes;
    struct family family;
    bool has_header, unit_is_stated;
    double first_time, latest_time;
};

static bool cell_fits(const char *cell, char kind)
{
    double number;
    switch (kind) {
    case 't':
        return cell_is(cell, FRAME_TYPES);
    case 'f':
        return cell_is(cell, KEY_MARKS "|" OTHER_MARKS);
    case 'w':
        return !cell[strspn(cell, "0123456789")];
    case '-':
        return cell_number(cell, &number) && number < 0;
    default:
        return cell_number(cell, &number);
    }
}

static bool row_fits(const struct rows *rows, const char *shape)
{
    size_t columns = strcspn(shape, "*");
    if (rows->count < columns || (rows->count > columns && !shape[columns]))
        return false;
    for (size_t i = 0; i < columns; i++) {
        if (!cell_fits(rows->cells[i], shape[i]))
            return false;
    }
    return true;
}

static bool recognise_header(struct reader *reader)
{
    struct rows *rows = reader->rows;
    rows_split(rows);
    int size = rows_find(rows, "bytes|bits|size");
    if (size == NONE)
        return false;
    int time = rows_find(rows, "time|time_s|seconds");
    reader->family = (struct family){.name = "csv",
                                     .size = size,
                                     .key = rows_find(rows, "key|keyframe|key_frame|type"),
                                     .time = time,
                                     .time_unit = 1,
                                     .bits = cell_is(rows->cells[size], "bits"),
                                     .timed = time != NONE,
                                     .fps = 25};
    reader->unit_is_stated = !cell_is(rows->cells[size], "size");
    return reader->has_header = true;
}

static bool recognise_family(struct reader *reader)
{
    rows_split_aligned(reader->rows);
    for (size_t i = 0; i < COUNT_OF(families); i++) {
        reader->family = families[i];
        if (row_fits(reader->rows, families[i].shape))
            return true;
    }
    return false;
}

/* Passes over any title, and stops at the header or the first frame. */
static bool find_table(struct reader *reader, struct failure *failure)
{
    struct rows *rows = reader->rows;
    struct failure first = {""};
    for (int headings = 0; headings < ROWS_HEADINGS_MAX && rows_next(rows, failure); headings++) {
        if (recognise_header(reader))
            return true;
        if (recognise_family(reader)) {
            if (headings)
                text_printf(reader->notes, "the lines before line %" PRIu64 " taken as a heading\n",
                            rows->line_number);
            return true;
        }
        if (!headings)
            failure_set(&first, ":%" PRIu64 ": '%.40s'", rows->line_number, rows->line);
    }
    if (rows->failed)
        return false;
    if (!first.text[0])
        return fail(failure, "%s is empty", intake_name(rows->intake));
    return fail(failure, "%s%s begins no video or frame trace; a trace's header is time,bytes,key",
                intake_name(rows->intake), first.text);
}

static bool counts_bits(const struct reader *reader)
{
    enum trace_unit unit = reader->options->unit;
    return unit == TRACE_UNIT_USUAL ? reader->family.bits : unit == TRACE_UNIT_BITS;
}

static bool read_time(struct reader *reader, struct frame *frame, struct failure *failure)
{
    struct rows *rows = reader->rows;
    double time = 0;
    if (reader->family.time == NONE)
        return true;
    if (!rows_number(rows, reader->family.time, "time", &time, failure))
        return false;
    if (!reader->table->count)
        reader->first_time = time;
    frame->time = (time - reader->first_time) * reader->family.time_unit;
    if (reader->family.timed && frame->time < reader->latest_time)
        return rows_fail(rows, failure,
                         "the time %s goes back; give decode times, or set them aside with --fps",
                         rows->cells[reader->family.time]);
    if (reader->family.timed && frame->time > SECONDS_MAX)
        return rows_fail(rows, failure, "the time %s is over %.0f seconds after the first",
                         rows->cells[reader->family.time], SECONDS_MAX);
    reader->latest_time = fmax(reader->latest_time, frame->time);
    return true;
}

static bool read_frame(struct reader *reader, struct failure *failure)
{
    struct rows *rows = reader->rows;
    const struct family *family = &reader->family;
    (reader->has_header ? rows_split : rows_split_aligned)(rows);
    if (!reader->has_header && !strchr(family->shape, '*') && rows->count != strlen(family->shape))
        return rows_fail(rows, failure, "%zu columns, where a %s trace has %zu", rows->count,
                         family->name, strlen(family->shape));

    struct frame frame = {.offset = reader->table->file_size};
    uint64_t size = 0;
    if (!read_time(reader, &frame, failure) ||
        !rows_whole(rows, family->size, "frame size", &size, failure))
        return false;
    size = counts_bits(reader) ? (size + 7) / 8 : size;
    if (size > UINT32_MAX)
        return rows_fail(rows, failure, "a frame must be smaller than 4 GiB");
    frame.size = (uint32_t)size;

    const char *mark = rows_cell(rows, family->key);
    frame.key = cell_is(mark, KEY_MARKS);
    if (*mark && !frame.key && !cell_is(mark, OTHER_MARKS))
        return rows_fail(rows, failure, "'%.40s' is not 1, 0 or a frame type (I, P, B)", mark);
    if (!frames_append(reader->table, frame))
        return rows_fail(rows, failure, "no room for more frames (the limit is %d)", FRAMES_MAX);
    reader->table->file_size += size;
    return true;
}

/* 0 if no standard rate is within a twentieth of it. */
static double standard_rate(double measured)
{
    static const double rates[] = {5,  7.5, 10, 12, 12.5,           15, 20,  24000.0 / 1001, 24, 25,
                                   30, 48,  50, 60, 30000.0 / 1001, 90, 100, 60000.0 / 1001, 120};
    double nearest = 0;
    for (size_t i = 0; i < COUNT_OF(rates); i++)
        nearest = fabs(rates[i] - measured) < fabs(nearest - measured) ? rates[i] : nearest;
    return fabs(nearest - measured) <= nearest / 20 ? nearest : 0;
}

/* As in "film_1080p24fps.txt"; else 0. */
static double rate_in_name(const char *path)
{
    const char *name = basename(path), *unit = strcasestr(name, "fps"), *start = unit;
    while (start && start > name && (isdigit((unsigned char)start[-1]) || start[-1] == '.'))
        start--;
    return start != unit ? standard_rate(strtod(start, NULL)) : 0;
}

/* 0 unless the times rise steadily: some traces of a family keep another figure in that column. */
static double rate_in_times(const struct frame_table *table, double span)
{
    enum { CHECKS = 8, REORDERED_FRAMES_MAX = 16 };
    double fps = span > 0 ? standard_rate((double)(table->count - 1) / span) : 0;
    for (size_t check = 1; check < CHECKS; check++) {
        size_t index = table->count * check / CHECKS;
        double drift = fabs(table->frames[index].time * fps - (double)index);
        if (drift > (double)table->count / 10 + REORDERED_FRAMES_MAX)
            return 0;
    }
    return fps;
}

static double choose_rate(struct reader *reader)
{
    double fps = rate_in_times(reader->table, reader->latest_time);
    const char *source = "going by its times";
    if (fps == 0) {
        fps = rate_in_name(intake_name(reader->rows->intake));
        source = "going by its name";
    }
    if (fps == 0) {
        fps = reader->family.fps;
        source = "for want of a stated rate";
    }
    text_printf(reader->notes, "%.5g frames a second assumed, %s (--fps settles it)\n", fps,
                source);
    return fps;
}

static void finish(struct reader *reader)
{
    struct frame_table *table = reader->table;
    snprintf(table->format, sizeof table->format, "%s", reader->family.name);
    if (!reader->unit_is_stated && reader->options->unit == TRACE_UNIT_USUAL)
        text_printf(reader->notes,
                    "sizes taken as %s, as is usual in %s traces (--unit settles it)\n",
                    reader->family.bits ? "bits" : "bytes", reader->family.name);
    if (!reader->family.timed) {
        double fps = reader->options->fps > 0 ? reader->options->fps : choose_rate(reader);
        for (size_t i = 0; i < table->count; i++)
            table->frames[i].time = (double)i / fps;
    }
    size_t first_key = 0;
    while (first_key < table->count && !table->frames[first_key].key)
        first_key++;
    if (first_key == table->count) {
        table->frames[0].key = true;
        text_printf(reader->notes,
                    "no key frames are marked, so a play can begin only at the start\n");
    }
}

static bool read_table(struct reader *reader, struct failure *failure)
{
    if (!find_table(reader, failure))
        return false;
    reader->family.timed &= reader->options->fps == 0;
    bool more = !reader->has_header || rows_next(reader->rows, failure);
    while (more)
        more = read_frame(reader, failure) && rows_next(reader->rows, failure);
    if (reader->rows->failed)
        return false;
    if (!reader->table->count)
        return fail(failure, "%s has a header and no frames", intake_name(reader->rows->intake));
    finish(reader);
    return true;
}

bool trace_read(struct intake *intake, const struct trace_options *options,
                struct frame_table *table, struct text *notes, struct failure *failure)
{
    *table = (struct frame_table){0};
    struct reader reader = {rows_open(intake), options, table, .notes = notes};
    bool ok = reader.rows ? read_table(&reader, failure) : fail(failure, "out of memory");
    free(reader.rows);
    if (!ok)
        frames_free(table);
    return ok;
}

void trace_write(const struct frame_table *table, FILE *out)
{
    fputs("time,bytes,key\n", out);
    for (size_t i = 0; i < table->count && !ferror(out); i++) {
        const struct frame *frame = &table->frames[i];
        fprintf(out, "%.6f,%" PRIu32 ",%d\n", frame->time, frame->size, frame->key);
    }
}
