/* An access log has requests, and the engine counts plays. So one client's run of range requests
 * for one target is joined into a visit, and each visit is replayed once. */
#include "replay/import.h"
#include "replay/log_line.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

/* Open visits lie in sets by their hash. A full set gives up the one that was heard of least
 * recently, which cuts a visit in two only if many thousands are under way at once. */
enum { VISIT_SETS = 16384, VISIT_WAYS = 4 };

#define VISIT_SILENCE 30.0 /* seconds, after which the server too counts a new play */

struct visit {
    uint64_t key;
    uint32_t title;
    bool is_open;
    double began, heard_at;
    uint64_t bytes;
    uint64_t longest, offset; /* of its longest reply */
};

struct log_reader {
    struct import *import;
    struct visit *visits;
    uint64_t lines, failed, unknown, joined, unsized;
};

/* A player also reads the ends of a file, so the longest reply tells best where it played. */
static bool close_visit(struct log_reader *reader, struct visit *visit, struct failure *failure)
{
    struct workload *workload = reader->import->workload;
    bool is_play = visit->is_open && workload->cuts;
    visit->is_open = false;
    if (!is_play)
        return true;
    const struct cut *cut = &workload->cuts[visit->title];
    uint64_t size = workload->sizes[visit->title];
    uint64_t from = min_u64(visit->offset, size - min_u64(visit->bytes, size));
    size_t first = cut_key_before(cut, cut_frame_at(cut, from));
    size_t last = cut_frame_at(cut, from + visit->bytes - 1);
    double start = cut_start_time(cut, first);
    double seconds = last + 1 < cut->count ? fmax(cut_end_time(cut, last) - start, 0.001) : 0;
    struct request play = {visit->began, visit->title, (float)start, .seconds = (float)seconds};
    return workload_add_request(workload, play, failure);
}

static struct visit *place_of(const struct log_reader *reader, uint64_t key)
{
    struct visit *set = &reader->visits[key % VISIT_SETS * VISIT_WAYS], *stalest = set;
    for (struct visit *visit = set; visit < set + VISIT_WAYS; visit++) {
        if (visit->is_open && visit->key == key)
            return visit;
        if (stalest->is_open && (!visit->is_open || visit->heard_at < stalest->heard_at))
            stalest = visit;
    }
    return stalest;
}

static bool take_read(struct log_reader *reader, const struct log_line *line, uint32_t title,
                      struct failure *failure)
{
    struct workload *workload = reader->import->workload;
    uint64_t key = line->client ^ line->target_key;
    struct visit *visit = place_of(reader, key);
    if (visit->is_open && visit->key == key && line->status == 206 &&
        line->time <= visit->heard_at + VISIT_SILENCE) {
        reader->joined++;
    } else {
        struct request request = {line->time, .title = title};
        if (!close_visit(reader, visit, failure) ||
            (!workload->cuts && !workload_add_request(workload, request, failure)))
            return false;
        *visit = (struct visit){key, title, true, line->time, .heard_at = line->time};
    }
    visit->began = fmin(visit->began, line->time);
    visit->heard_at = fmax(visit->heard_at, line->time + line->duration);
    visit->bytes = min_u64(visit->bytes + line->bytes, IMPORT_SIZE_MAX);
    if (line->bytes > visit->longest) {
        visit->longest = line->bytes;
        visit->offset = line->offset;
    }
    if (!workload->cuts) {
        workload->sizes[title] =
            max_u64(workload->sizes[title], line->size ? line->size : visit->bytes);
        reader->unsized += !line->size;
    }
    return true;
}

static bool take_line(struct log_reader *reader, struct log_line *line, struct failure *failure)
{
    struct import *import = reader->import;
    bool is_read = cell_is(line->method, "GET") && line->bytes && line->status != 204;
    if (line->status / 100 != 2 || !(is_read || cell_is(line->method, "PUT|PATCH|DELETE|PURGE"))) {
        reader->failed++;
        return true;
    }
    uint32_t title;
    if (import->shelf || import->workload->classes)
        log_line_decode_path(line);
    if (import->shelf) {
        struct shelf_file *file = shelf_find_tail(import->shelf, line->path);
        if (file && !file->is_no_title &&
            !shelf_lend(import->shelf, file, import->workload, failure) && !file->is_no_title)
            return false;
        if (!file || file->is_no_title) {
            reader->unknown++;
            return true;
        }
        title = file->title;
    } else if (!import_object(import, line->target_key, &title, failure)) {
        return false;
    }
    workload_classify(import->workload, title, line->path);
    if (is_read && !import->reads_updates)
        return take_read(reader, line, title, failure);
    return workload_add_request(import->workload,
                                (struct request){line->time, title, .is_update = true}, failure);
}

static void add_notes(const struct log_reader *reader)
{
    struct text *notes = reader->import->notes;
    if (reader->failed)
        text_printf(notes, "%" PRIu64 " of %" PRIu64 " lines left out: no GET that sent a body\n",
                    reader->failed, reader->lines);
    if (reader->unknown)
        text_printf(notes, "%" PRIu64 " of %" PRIu64 " lines left out: not for a title in %s\n",
                    reader->unknown, reader->lines, reader->import->shelf->place);
    if (reader->joined)
        text_printf(notes, "%" PRIu64 " range requests joined to their client's request before\n",
                    reader->joined);
    if (reader->unsized)
        text_printf(notes, "an object's size taken as the most that one client read of it\n");
}

bool import_log(struct import *import, struct opening *opening, struct failure *failure)
{
    struct rows *rows = opening->rows;
    struct log_reader reader = {import,
                                .visits = calloc(VISIT_SETS * VISIT_WAYS, sizeof(struct visit))};
    if (!reader.visits)
        return fail(failure, "out of memory");
    struct log_line line;
    bool done;
    do {
        reader.lines++;
        done = log_line_parse(rows->line, &line)
                   ? take_line(&reader, &line, failure)
                   : rows_fail(rows, failure, "'%.60s' is not a whole line of an access log",
                               rows->line);
    } while (done && opening_next(opening, failure));
    done = done && !rows->failed;
    for (size_t i = 0; done && i < VISIT_SETS * VISIT_WAYS; i++)
        done = close_visit(&reader, &reader.visits[i], failure);
    free(reader.visits);
    add_notes(&reader);
    return done;
}
