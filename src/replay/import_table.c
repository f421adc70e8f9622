/* Requests in columns: named by a header, chosen by the user, or else in their usual order. */
#include "replay/import.h"
#include "replay/stamp.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum role { TIME, ID, SIZE, START, SECONDS, EVENT, ROLE_COUNT };
enum { NONE = ROWS_NO_COLUMN, NAME_MAX_LENGTH = 64 };

/* The first of each is the role's own name. */
static const char *const role_names[ROLE_COUNT] = {
    [TIME] = "time|time_s|timestamp|ts|datetime|date",
    [ID] = "id|title|obj_id|object_id|video_id|object|video|url|path|file|name|key|lbn",
    [SIZE] = "size|bytes|obj_size|object_size",
    [START] = "start|start_s|seek",
    [SECONDS] = "seconds|duration|duration_s|watched",
    [EVENT] = "event|op|action",
};

#define UPDATE_WORDS "update|write|put|set|delete|purge"
#define OBJECT_GAP 1.0
#define SHEET_DAYS_MIN 36526 /* the years 2000 and 2050, as spreadsheets number their days */
#define SHEET_DAYS_MAX 54789
#define TIME_SPAN_MAX 1e10 /* three centuries */

struct table_reader {
    struct import *import;
    struct opening *opening;
    struct rows *rows;
    int columns[ROLE_COUNT];
    size_t width; /* a row with more cells is an error; 0 takes each line as one cell */
    bool has_header, is_aligned; /* the latter: any number of tabs may part two cells */
    uint64_t row_count;
    double ticks; /* of the time column, in a second */
    double first_time;
};

/* Reads "time=2,id=lbn" into a name or number for each role; empty for those that it omits. */
static bool parse_choices(const char *text, char choices[ROLE_COUNT][NAME_MAX_LENGTH],
                          struct failure *failure)
{
    memset(choices, 0, ROLE_COUNT * sizeof *choices);
    while (*(text += strspn(text, ", "))) {
        char name[NAME_MAX_LENGTH];
        int length = (int)strcspn(text, ","), equals = (int)strcspn(text, "=,");
        snprintf(name, sizeof name, "%.*s", equals, text);
        enum role role = 0;
        while (role < ROLE_COUNT && !cell_is(name, role_names[role]))
            role++;
        if (role == ROLE_COUNT || equals + 1 >= length)
            return fail(failure,
                        "'%.*s' is not ROLE=COLUMN, with a role of time, id, title, size, start, "
                        "seconds or event",
                        length, text);
        snprintf(choices[role], NAME_MAX_LENGTH, "%.*s", length - equals - 1, text + equals + 1);
        double number;
        if (cell_number(choices[role], &number) &&
            (number < 1 || number > ROWS_CELLS_MAX || number != floor(number)))
            return fail(failure, "columns count from 1 to %d, so there is no column %s",
                        ROWS_CELLS_MAX, choices[role]);
        text += length;
    }
    return choices[ID][0] || fail(failure, "say which column is the id or title, as in id=2");
}

bool import_check_columns(const char *columns, struct failure *failure)
{
    char choices[ROLE_COUNT][NAME_MAX_LENGTH];
    return parse_choices(columns, choices, failure);
}

static void split(struct table_reader *reader)
{
    (reader->is_aligned ? rows_split_aligned : rows_split)(reader->rows);
    if (!reader->width && reader->rows->count > 1) {
        reader->rows->cells[0] = reader->rows->line;
        reader->rows->count = 1;
    }
}

static struct rows *look_at(struct table_reader *reader, size_t line)
{
    opening_go_to(reader->opening, line);
    split(reader);
    return reader->rows;
}

static bool is_time(const char *cell, double *time)
{
    return cell_number(cell, time) || stamp_parse_date(cell, time) || stamp_parse_clock(cell, time);
}

static bool has_figure(const struct rows *rows)
{
    for (size_t i = 0; i < rows->count; i++) {
        if (is_time(rows->cells[i], &(double){0}))
            return true;
    }
    return false;
}

static bool is_title(const struct table_reader *reader, const char *name)
{
    return reader->import->shelf && shelf_find(reader->import->shelf, name, &(bool){0});
}

/* Finds the line that has every name that was chosen, or with no choice a usual name of the id. */
static bool find_header(struct table_reader *reader, char choices[ROLE_COUNT][NAME_MAX_LENGTH])
{
    for (size_t line = 0; line < reader->opening->count; line++) {
        const struct rows *rows = look_at(reader, line);
        bool fits = !has_figure(rows) && !is_title(reader, rows->line);
        for (enum role role = 0; role < ROLE_COUNT; role++) {
            const char *wanted = choices ? choices[role] : role_names[role];
            double number;
            reader->columns[role] = !*wanted                       ? NONE
                                    : cell_number(wanted, &number) ? (int)number - 1
                                                                   : rows_find(rows, wanted);
            fits &= reader->columns[role] != NONE || (choices ? !*wanted : role != ID);
        }
        /* A lone word further down is more likely an id, unless numbers follow it. */
        bool is_lone = rows->count == 1;
        if (fits && !is_lone)
            return true;
        if (fits && (line + 1 == reader->opening->count || look_at(reader, line + 1)->count == 1) &&
            (line == 0 || has_figure(rows) || is_title(reader, rows_cell(rows, 0)))) {
            look_at(reader, line);
            return true;
        }
    }
    return false;
}

/* The width that most of the opening lines have; 0 if they are titles with spaces in them. */
static size_t usual_width(struct table_reader *reader)
{
    size_t votes[ROWS_CELLS_MAX + 1] = {0}, usual = 0;
    for (size_t line = 0; line < reader->opening->count; line++) {
        const struct rows *rows = look_at(reader, line);
        if (rows->count > 1 && is_title(reader, rows->line))
            return 0;
        usual = ++votes[rows->count] >= votes[usual] ? rows->count : usual;
    }
    return usual;
}

static void assume_columns(struct table_reader *reader)
{
    bool plays = reader->import->shelf;
    reader->is_aligned = !plays;
    size_t width = reader->width = usual_width(reader);
    for (enum role role = 0; role < ROLE_COUNT; role++)
        reader->columns[role] = NONE;
    reader->columns[ID] = width > 1;
    if (width <= 1)
        return;
    reader->columns[TIME] = 0;
    reader->columns[SIZE] = !plays && width > 2 ? 2 : NONE;
    reader->columns[START] = plays ? 2 : NONE;
    reader->columns[SECONDS] = plays ? 3 : NONE;
    reader->width = plays ? 4 : min_u64(width, 3);
    text_printf(reader->import->notes, "columns taken as %s (a header or --columns settles it)\n",
                plays                           ? "time, title, start, seconds"
                : reader->columns[SIZE] != NONE ? "time, id, size"
                                                : "time, id");
}

/* Whether a column that should hold a figure does. With ids alone, they may be figures or not. */
static bool looks_like_data(struct table_reader *reader, size_t line)
{
    const struct rows *rows = look_at(reader, line);
    const int *columns = reader->columns;
    int telling = columns[TIME] != NONE   ? columns[TIME]
                  : columns[SIZE] != NONE ? columns[SIZE]
                                          : columns[ID];
    return is_time(rows_cell(rows, telling), &(double){0}) ||
           is_title(reader, rows_cell(rows, columns[ID]));
}

/* Stops at the first row of data. Lines before it are a heading only if all after it are data. */
static void pass_heading(struct table_reader *reader)
{
    size_t count = reader->opening->count, first = 0;
    while (first < count && !looks_like_data(reader, first))
        first++;
    bool is_heading = first > 0 && first < count;
    for (size_t line = first; reader->width <= 1 && line < count; line++)
        is_heading &= looks_like_data(reader, line) && 2 * first < count;
    opening_go_to(reader->opening, is_heading ? first : 0);
    if (is_heading)
        text_printf(reader->import->notes, "the lines before line %" PRIu64 " taken as a heading\n",
                    reader->rows->line_number);
}

static bool find_columns(struct table_reader *reader, const char *chosen, struct failure *failure)
{
    char choices[ROLE_COUNT][NAME_MAX_LENGTH];
    if (chosen && !parse_choices(chosen, choices, failure))
        return false;
    bool by_name = !chosen;
    for (enum role role = 0; chosen && role < ROLE_COUNT; role++) {
        double number = 0;
        by_name |= choices[role][0] && !cell_number(choices[role], &number);
        reader->columns[role] = (int)number - 1;
    }
    if (by_name && find_header(reader, chosen ? choices : NULL)) {
        reader->has_header = true;
        reader->width = reader->rows->count > 1 ? reader->rows->count : 0;
        return true;
    }
    if (chosen && by_name)
        return fail(failure, "%s has no header with the columns %s",
                    intake_name(reader->rows->intake), chosen);
    if (!chosen)
        assume_columns(reader);
    pass_heading(reader);
    return true;
}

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
    if (!is_time(cell, time))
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
    if (*cell && (!(cell_number(cell, &number) || stamp_parse_clock(cell, &number)) || number < 0 ||
                  number > TIME_SPAN_MAX))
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
    if (!find_columns(&reader, columns, failure) || !settle_gaps(&reader, failure))
        return false;
    const struct spool *spool = &import->workload->spool;
    bool more = !reader.has_header || opening_next(opening, failure);
    for (; more; more = opening_next(opening, failure)) {
        split(&reader);
        if (!read_row(&reader, failure))
            return false;
    }
    if (spool->misplaced && !import->reads_updates)
        text_printf(import->notes, "%" PRIu64 " rows were out of order, and are sorted by time\n",
                    spool->misplaced);
    return !reader.rows->failed;
}
