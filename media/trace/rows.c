#include "media/trace/rows.h"

#include "base/text.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { SAMPLE_LINES = 200 };

#define WHOLE_MAX 0x1p53

/* The length of the blank at the start, or the end, of some text: 0 if there is none. No-break
 * spaces count, and so do byte-order marks, which turn up mid-file when files are joined. */
static size_t blank_length(const char *text, size_t length, bool at_end)
{
    static const char *const wide[] = {"\xc2\xa0", "\xef\xbb\xbf"};
    unsigned char edge = length ? (unsigned char)text[at_end ? length - 1 : 0] : 'x';
    if (edge < 0x80)
        return edge == ' ' || edge == '\t' || edge == '\r' || edge == '\x1a';
    for (size_t i = 0; i < COUNT_OF(wide); i++) {
        size_t size = strlen(wide[i]);
        if (size <= length && memcmp(text + (at_end ? length - size : 0), wide[i], size) == 0)
            return size;
    }
    return 0;
}

/* A leading `separator` stays, since it marks an empty cell. */
static struct intake_view trim(struct intake_view text, char separator)
{
    for (size_t blank; (blank = blank_length(text.data, text.length, true));)
        text.length -= blank;
    for (size_t blank; (blank = blank_length(text.data, text.length, false));) {
        if (separator == '\t' && text.data[0] == '\t')
            break;
        text.data += blank;
        text.length -= blank;
    }
    return text;
}

/* A spreadsheet's error values look like comments, but stand where a row's first figure should. */
static bool is_error_value(const char *cell, size_t length)
{
    static const char *const errors[] = {"#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!"};
    for (size_t i = 0; i < COUNT_OF(errors); i++) {
        if (length >= strlen(errors[i]) && memcmp(cell, errors[i], strlen(errors[i])) == 0)
            return true;
    }
    return false;
}

static bool holds_nothing(struct intake_view line)
{
    line = trim(line, 0);
    size_t at = 0;
    while (at < line.length && line.data[at] && strchr(",;|\" \t", line.data[at]))
        at++;
    if (at == line.length)
        return true;
    const char *first = line.data + (line.data[0] == '"');
    if (*first == '#')
        return !is_error_value(first, line.length - (size_t)(first - line.data));
    return *first == '%' || (line.length > 2 && memcmp(first, "// ", 3) == 0);
}

/* The first that most lines hold. Commas come late, since they may be decimal commas. */
static char find_separator(struct intake_view sample, char line_end)
{
    static const char candidates[] = "\t;|,";
    size_t lines = 0, votes[sizeof candidates] = {0};
    for (const char *at = sample.data, *end = at + sample.length;
         at < end && lines < SAMPLE_LINES;) {
        const char *next = memchr(at, line_end, (size_t)(end - at));
        struct intake_view line =
            trim((struct intake_view){at, (size_t)((next ? next : end) - at)}, 0);
        at = next ? next + 1 : end;
        if (holds_nothing(line))
            continue;
        lines++;
        for (size_t i = 0; candidates[i]; i++)
            votes[i] += memchr(line.data, candidates[i], line.length) != NULL;
    }
    for (size_t i = 0; candidates[i]; i++) {
        if (2 * votes[i] > lines)
            return candidates[i];
    }
    return ' ';
}

struct rows *rows_open(struct intake *intake)
{
    struct rows *rows = calloc(1, sizeof *rows);
    if (!rows)
        return NULL;
    struct intake_view sample = intake_peek(intake, ROWS_LINE_MAX);
    rows->intake = intake;
    rows->line_end = memchr(sample.data, '\n', sample.length) ? '\n' : '\r';
    rows->separator = find_separator(sample, rows->line_end);
    return rows;
}

bool rows_next(struct rows *rows, struct failure *failure)
{
    for (;;) {
        struct intake_view line = intake_peek(rows->intake, ROWS_LINE_MAX);
        const char *end = memchr(line.data, rows->line_end, line.length);
        if (!end && !intake_ended_well(rows->intake, failure))
            rows->failed = true;
        if (!line.length || rows->failed)
            return false;
        line.length = end ? (size_t)(end - line.data) : line.length;
        rows->line_number++;
        if (line.length >= ROWS_LINE_MAX)
            return rows_fail(rows, failure, "the line is longer than %d bytes", ROWS_LINE_MAX - 1);
        if (memchr(line.data, '\0', line.length))
            return rows_fail(rows, failure, "the line holds a zero byte, so it is not text");
        intake_consume(rows->intake, line.length + (end != NULL));
        if (holds_nothing(line))
            continue;
        line = trim(line, rows->separator);
        memcpy(rows->line, line.data, line.length);
        rows->line[line.length] = '\0';
        return true;
    }
}

static bool separates(char character, char separator)
{
    return character == separator || (separator == ' ' && character == '\t');
}

/* Copies the cell at `from` to `*to`, without its quotes, and returns where it ends. */
static const char *copy_cell(const char *from, char **to, char separator)
{
    from += strspn(from, " ");
    if (*from == '"') {
        for (from++; *from && (*from != '"' || *++from == '"'); from++)
            *(*to)++ = *from;
    }
    while (*from && !separates(*from, separator))
        *(*to)++ = *from++;
    return from;
}

static void split_at(struct rows *rows, char separator)
{
    char *to = rows->storage;
    rows->count = 0;
    size_t column = 0;
    for (const char *from = rows->line; column < ROWS_CELLS_MAX; from++) {
        char *start = to;
        from += separator == ' ' ? strspn(from, " \t") : 0;
        from = copy_cell(from, &to, separator);
        struct intake_view cell = trim((struct intake_view){start, (size_t)(to - start)}, 0);
        start[cell.data - start + (ptrdiff_t)cell.length] = '\0';
        to++;
        rows->cells[column++] = cell.data;
        rows->count = cell.length ? column : rows->count;
        if (!*from)
            break;
    }
}

void rows_split(struct rows *rows)
{
    split_at(rows, rows->separator);
}

void rows_split_aligned(struct rows *rows)
{
    split_at(rows, rows->separator == '\t' ? ' ' : rows->separator);
}

static bool is_first_name(const char *cell, const char *names)
{
    size_t length = strcspn(names, "|");
    return strncasecmp(cell, names, length) == 0 && !cell[length];
}

static const char *other_names(const char *names)
{
    const char *bar = strchr(names, '|');
    return bar ? bar + 1 : NULL;
}

bool cell_is(const char *cell, const char *names)
{
    while (names && !is_first_name(cell, names))
        names = other_names(names);
    return names;
}

int rows_find(const struct rows *rows, const char *names)
{
    for (; names; names = other_names(names)) {
        for (size_t column = 0; column < rows->count; column++) {
            if (is_first_name(rows->cells[column], names))
                return (int)column;
        }
    }
    return ROWS_NO_COLUMN;
}

bool rows_fail(struct rows *rows, struct failure *failure, const char *format, ...)
{
    struct failure reason;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(reason.text, sizeof reason.text, format, arguments);
    va_end(arguments);
    rows->failed = true;
    return fail(failure, "%s:%llu: %s", intake_name(rows->intake),
                (unsigned long long)rows->line_number, reason.text);
}

bool cell_number(const char *cell, double *number)
{
    /* Most cells are small whole numbers, and strtod is slow. */
    uint64_t whole = 0;
    size_t length = 0;
    for (; length < 15 && cell[length] >= '0' && cell[length] <= '9'; length++)
        whole = 10 * whole + (uint64_t)(cell[length] - '0');
    *number = (double)whole;
    if (!cell[length])
        return length;

    char copy[64], *end;
    length = strspn(cell, "0123456789+-.,eE");
    if (cell[length] || length >= sizeof copy)
        return false;
    memcpy(copy, cell, length + 1);
    char *comma = strchr(copy, ',');
    if (comma)
        *comma = '.';
    *number = strtod(copy, &end);
    return !*end && isfinite(*number);
}

bool rows_number(struct rows *rows, int column, const char *what, double *number,
                 struct failure *failure)
{
    const char *cell = rows_cell(rows, column);
    if (!*cell)
        return rows_fail(rows, failure, "the %s is missing from column %d", what, column + 1);
    return cell_number(cell, number) ||
           rows_fail(rows, failure, "the %s '%.40s' is not a number; write it like 1234 or 1234.5",
                     what, cell);
}

bool rows_whole(struct rows *rows, int column, const char *what, uint64_t *whole,
                struct failure *failure)
{
    double number = 0;
    if (!rows_number(rows, column, what, &number, failure))
        return false;
    const char *cell = rows->cells[column], *mark = strpbrk(cell, ".,");
    if (mark && mark - cell <= 3 && strlen(mark) == 4 && !strpbrk(mark, "eE"))
        return rows_fail(rows, failure,
                         "the %s '%s' is ambiguous; write it with no thousands separator", what,
                         cell);
    if (number < 0 || number > WHOLE_MAX || number != floor(number))
        return rows_fail(rows, failure, "the %s '%s' is not a whole number from 0 to 2^53", what,
                         cell);
    *whole = (uint64_t)number;
    return true;
}
