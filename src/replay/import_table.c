/* Requests in a table, a row each. */
#include "replay/columns.h"
#include "replay/timestamp.h"

#include <inttypes.h>
#include <math.h>

#define UPDATE_WORDS "update|write|put|set|delete|purge"
#define OBJECT_GAP 1.0
#define SHEET_DAYS_MIN 36526 /* the years 2000 and 2050, as spreadsheets number their days */
#define SHEET_DAYS_MAX 54789
#define TIME_SPAN_MAX 1e10 /* three centuries */

/* No trace spans thousands of years, so a figure that large counts in smaller units. */
static double ticks_in(struct table_reader *reader, double time)
{
    static const char *const units[] = {"seconds", "milliseconds", "microseconds", "nanoseconds"};
    size_t unit = time < 1e11 ? 0 : time < 1e14 ? 1 : time < 1e17 ? 2 : 3;
    if (unit)
        text_printf(reader->import->notes, "times taken as %s since 1970\n", units[unit]);
    if (time > SHEET_DAYS_MIN && time < SHEET_DAYS_MAX)
        text_printf(reader->import->notes, "times taken as seconds; if they are a spreadsheet's "
                                           "dates, save them like 2026-12-18 21:30:05\n");
    return pow(1000, (double)unit);
}

static bool read_time(struct table_reader *reader, double *time, struct failure *failure)
{
    const struct import *import = reader->import;
    if (reader->columns[TIME] == NONE) {
        *time = (double)reader->row_count * import->gap;
        return true;
    }
    const char *cell = rows_cell(reader->rows, reader->columns[TIME]);
    if (!columns_parse_time(cell, time))
        return rows_fail(reader->rows, failure,
                         "the time '%.40s' is neither seconds nor a date like 2026-12-18 21:30:05",
                         cell);
    if (!reader->row_count) {
        reader->ticks = ticks_in(reader, *time);
        reader->first_time = *time / reader->ticks;
    }
    *time /= reader->ticks;
    return (fabs(*time - reader->first_time) <= TIME_SPAN_MAX && fabs(*time) < 1e12) ||
           rows_fail(reader->rows, failure, "the time '%.40s' is centuries from the others", cell);
}

static bool read_seconds(struct table_reader *reader, enum role role, float *seconds,
                         struct failure *failure)
{
    const char *cell = rows_cell(reader->rows, reader->columns[role]);
    double number = 0;
    if (*cell && (!(cell_number(cell, &number) || timestamp_parse_clock(cell, &number)) ||
                  number < 0 || number > TIME_SPAN_MAX))
        return rows_fail(reader->rows, failure, "the %s '%.40s' is not a time like 90 or 1:30",
                         role == START ? "start" : "length", cell);
    *seconds = (float)number;
    return true;
}

static bool classify_object(struct import *import, const char *name, struct failure *failure)
{
    uint32_t number;
    if (!import_object(import, import_key(name), &number, failure))
        return false;
    workload_classify(import->workload, number, name);
    return true;
}

static bool add_play(struct table_reader *reader, const char *name, struct request play,
                     struct failure *failure)
{
    struct import *import = reader->import;
    bool ambiguous;
    struct shelf_file *file = shelf_find(import->shelf, name, &ambiguous);
    if (!file)
        return rows_fail(reader->rows, failure,
                         ambiguous ? "'%.200s' is several files in %s; give its path and extension"
                                   : "no title '%.200s' in %s",
                         name, import->shelf->place);
    if (!read_seconds(reader, START, &play.start, failure) ||
        !read_seconds(reader, SECONDS, &play.seconds, failure) ||
        !shelf_lend(import->shelf, file, import->workload, failure))
        return false;
    play.title = file->title;
    workload_classify(import->workload, play.title, file->name);
    play.is_update |= import->reads_updates;
    double duration = cut_duration(&import->workload->cuts[play.title]);
    if (play.start > duration + 1)
        return rows_fail(reader->rows, failure, "the start %g is past the end of %s, at %g seconds",
                         play.start, file->name, duration);
    return workload_add_request(import->workload, play, failure);
}

static bool read_row(struct table_reader *reader, struct failure *failure)
{
    struct rows *rows = reader->rows;
    const int *columns = reader->columns;
    if (rows->count > max_u64(reader->width, 1))
        return rows_fail(rows, failure,
                         "%zu columns, where %zu are expected; quote a cell that holds '%c', or "
                         "name the columns with --columns",
                         rows->count, reader->width, rows->separator);
    const char *name = rows_cell(rows, columns[ID]);
    struct request request = {.is_update = columns[EVENT] != NONE &&
                                           cell_is(rows_cell(rows, columns[EVENT]), UPDATE_WORDS)};
    if (!read_time(reader, &request.time, failure))
        return false;
    if (!*name)
        return rows_fail(rows, failure, "the %s is missing from column %d",
                         reader->import->shelf ? "title" : "id", columns[ID] + 1);
    reader->row_count++;
    if (reader->import->shelf)
        return add_play(reader, name, request, failure);
    uint64_t size = 1;
    return (columns[SIZE] == NONE || request.is_update ||
            rows_whole(rows, columns[SIZE], "size", &size, failure)) &&
           import_object_request(reader->import, import_key(name), size, request.time,
                                 request.is_update, failure) &&
           (!size || !reader->import->workload->classes ||
            classify_object(reader->import, name, failure));
}

static bool settle_gaps(const struct table_reader *reader, struct failure *failure)
{
    struct import *import = reader->import;
    bool is_timed = reader->columns[TIME] != NONE;
    if (import->reads_updates)
        return is_timed ||
               fail(failure, "%s gives its updates no times", intake_name(reader->rows->intake));
    if (!is_timed && import->gap == 0) {
        import->gap = import->shelf ? USUAL_PLAY_GAP : OBJECT_GAP;
        text_printf(import->notes, "no times, so requests taken as %g s apart (--gap settles it)\n",
                    import->gap);
    }
    import->workload->is_unsized = !import->shelf && reader->columns[SIZE] == NONE;
    if (import->workload->is_unsized)
        text_printf(import->notes, "no sizes and no --titles, so --cache-size counts objects\n");
    return true;
}

bool import_table(struct import *import, struct opening *opening, const char *columns,
                  struct failure *failure)
{
    struct table_reader reader = {import, opening, opening->rows, .width = ROWS_CELLS_MAX};
    if (!columns_find(&reader, columns, failure) || !settle_gaps(&reader, failure))
        return false;
    const struct spool *spool = &import->workload->spool;
    bool more = !reader.has_header || opening_next(opening, failure);
    for (; more; more = opening_next(opening, failure)) {
        columns_split(&reader);
        if (!read_row(&reader, failure))
            return false;
    }
    if (spool->misplaced && !import->reads_updates)
        text_printf(import->notes, "%" PRIu64 " rows were out of order, and are sorted by time\n",
                    spool->misplaced);
    return !reader.rows->failed;
}
