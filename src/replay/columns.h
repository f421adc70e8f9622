/* Which column of a table of requests has what: as named by a header, as chosen by the user, or
 * else in their usual order. */
#pragma once

#include "replay/import.h"

enum role { TIME, ID, SIZE, START, SECONDS, EVENT, ROLE_COUNT };
enum { NONE = ROWS_NO_COLUMN };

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

/* `chosen` is NULL, or as "time=2,id=lbn". The current row is then the header if there is one, and
 * else the first of the data. */
bool columns_find(struct table_reader *reader, const char *chosen, struct failure *failure);
/* Cuts the current row into its cells. */
void columns_split(struct table_reader *reader);
/* Seconds, a date, or a time like 1:30. */
bool columns_parse_time(const char *cell, double *time);
