/* What the catalog's two halves share: catalog.c opens and writes, catalog_read.c reads. */
#pragma once

#include "store/catalog.h"

#include <sqlite3.h>

enum catalog_change {
    PUT_TITLE,
    PUT_FRAMES,
    PUT_PLAN,
    PUT_SEGMENT,
    DELETE_TITLE,
    DELETE_SEGMENT,
    CHANGE_COUNT,
};

struct catalog {
    sqlite3 *database;
    sqlite3_stmt *changes[CHANGE_COUNT];
    struct failure first_error; /* of the open transaction */
};

/* Covers all that decides which bytes and fields a player gets, which SQLite does not check. */
uint64_t catalog_digest(const struct catalog_title *title);
/* What SQLite's result `code` means for the catalog as a whole. */
enum catalog_outcome catalog_judge(struct catalog *catalog, int code, struct failure *failure);
