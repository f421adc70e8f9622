/* A table in a text file, as people really save one: with any line ends, byte-order marks, blank
 * rows, comments (#, % or //) and quotes, and with commas, semicolons, bars, tabs or spaces between
 * its cells. Every trace that weir reads as text comes through here. */
#pragma once

#include "media/trace/intake.h"

enum {
    ROWS_LINE_MAX = 64 * 1024,
    ROWS_CELLS_MAX = 64,
    ROWS_HEADINGS_MAX = 20, /* lines that a reader should pass over in search of its table */
    ROWS_NO_COLUMN = -1,
};

struct rows {
    struct intake *intake; /* borrowed */
    char line_end;
    char separator; /* a space stands for any run of blanks */
    bool failed;
    uint64_t line_number;
    char line[ROWS_LINE_MAX]; /* without the blanks around it */

    /* After rows_split. Empty cells at the end are not counted. */
    size_t count;
    const char *cells[ROWS_CELLS_MAX];
    char storage[ROWS_LINE_MAX];
};

/* Takes an intake for which intake_begin_text was true. NULL when memory runs out; free() it. */
struct rows *rows_open(struct intake *intake);

/* Moves to the next line that holds anything. False at the end, and on a fault, which sets
 * `failed`. */
bool rows_next(struct rows *rows, struct failure *failure);
void rows_split(struct rows *rows);
/* The same for columns that were lined up with any number of tabs. */
void rows_split_aligned(struct rows *rows);

/* Empty where the row has no such column. */
static inline const char *rows_cell(const struct rows *rows, int column)
{
    return column >= 0 && (size_t)column < rows->count ? rows->cells[column] : "";
}

/* The column of the first of `names` ("time|seconds") that the row holds, in any letter case. */
int rows_find(const struct rows *rows, const char *names);

/* Sets `failed`, puts the file's name and the line's number before the message, and is false. */
PRINTF_LIKE(3) bool rows_fail(struct rows *rows, struct failure *failure, const char *format, ...);

/* Each reads a cell, or fails with a message that calls it `what`. */
bool rows_number(struct rows *rows, int column, const char *what, double *number,
                 struct failure *failure);
bool rows_whole(struct rows *rows, int column, const char *what, uint64_t *whole,
                struct failure *failure);

/* Whether `cell` is one of `names` ("yes|true"), in any letter case. */
bool cell_is(const char *cell, const char *names);
/* A finite number, with a decimal point or comma. */
bool cell_number(const char *cell, double *number);
