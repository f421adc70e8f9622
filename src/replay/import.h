/* Requests from a file or a pipe, in any form that weir knows, recognised by content. */
#pragma once

#include "media/trace/rows.h"
#include "replay/shelf.h"

struct import {
    /* Set these, and zero the rest. */
    struct workload *workload;
    struct shelf *shelf; /* NULL if the requests are for plain objects */
    struct text *notes;  /* gains a line for each thing that had to be assumed */
    double gap;          /* seconds between requests that have no times; 0 for the usual */

    struct object_slot *slots; /* from an object's key to its number: open addressing */
    size_t slot_count;
    bool reads_updates;
    uint64_t empty, resized; /* requests, in the file at hand */
};

/* `columns` is NULL, or says where a table has what: "time=2,id=lbn". */
bool import_requests(struct import *import, const char *path, const char *columns,
                     struct failure *failure);
/* The same forms, but each row says that its title changed at the origin. */
bool import_updates(struct import *import, const char *path, struct failure *failure);
bool import_check_columns(const char *columns, struct failure *failure);
void import_free(struct import *import);

/* The rest is for the readers of each form. */

#define IMPORT_SIZE_MAX (UINT64_C(1) << 53)

/* A number is its own key, in text or in binary; any other name is known by a 64-bit hash. */
uint64_t import_key(const char *name);
/* Finds an object's number. A new one has a size of 0 until a request gives it another. */
bool import_object(struct import *import, uint64_t key, uint32_t *number, struct failure *failure);
/* Adds a request for an object, which keeps the first size that it is given. */
bool import_object_request(struct import *import, uint64_t key, uint64_t size, double time,
                           bool is_update, struct failure *failure);

/* The first lines of a text, read ahead to tell its form. They are then given out again. */
struct opening {
    struct rows *rows;
    struct text lines[ROWS_HEADINGS_MAX];
    uint64_t numbers[ROWS_HEADINGS_MAX];
    size_t count, next;
};

/* Makes one of them the current row, and moves on from there. */
void opening_go_to(struct opening *opening, size_t line);
/* As rows_next. */
bool opening_next(struct opening *opening, struct failure *failure);

bool import_table(struct import *import, struct opening *opening, const char *columns,
                  struct failure *failure);
/* From the current row on. */
bool import_log(struct import *import, struct opening *opening, struct failure *failure);
