#include "replay/columns.h"

#include "replay/timestamp.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

enum { NAME_MAX_LENGTH = 64 };

/* The first of each is the role's own name. */
static const char *const role_names[ROLE_COUNT] = {
    [TIME] = "time|time_s|timestamp|ts|datetime|date",
    [ID] = "id|title|obj_id|object_id|video_id|object|video|url|path|file|name|key|lbn",
    [SIZE] = "size|bytes|obj_size|object_size",
    [START] = "start|start_s|seek",
    [SECONDS] = "seconds|duration|duration_s|watched",
    [EVENT] = "event|op|action",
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

void columns_split(struct table_reader *reader)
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
    columns_split(reader);
    return reader->rows;
}

bool columns_parse_time(const char *cell, double *time)
{
    return cell_number(cell, time) || timestamp_parse_date(cell, time) ||
           timestamp_parse_clock(cell, time);
}

static bool has_figure(const struct rows *rows)
{
    for (size_t i = 0; i < rows->count; i++) {
        if (columns_parse_time(rows->cells[i], &(double){0}))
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
    return columns_parse_time(rows_cell(rows, telling), &(double){0}) ||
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

bool columns_find(struct table_reader *reader, const char *chosen, struct failure *failure)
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
