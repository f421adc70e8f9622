/* The catalog: one record for each version of a title, with its segments. It is SQLite in WAL mode,
 * and after a crash it is the truth. One thread writes, between catalog_begin and catalog_commit;
 * any thread may call catalog_read_frames. */
#pragma once

#include "base/text.h"
#include "store/segment.h"

/* In `user_version`. A new one comes with a migration from each of the old ones. */
enum { CATALOG_FORMAT = 1 };

struct catalog;

struct catalog_bytes {
    const void *data;
    size_t length;
};

/* Everything is borrowed. The numbers in `flags` belong to the format. */
struct catalog_title {
    uint64_t id;
    const char *key, *variant;
    uint64_t origin; /* a digest of the address that it came from */
    uint64_t size;
    unsigned status, flags;
    const char *fields;     /* the reply's header, as lines */
    double asked, answered; /* when that was fetched or last validated */
    const char *format, *reason;
    double last_used;
    struct catalog_bytes scores, plan; /* catalog_put_title leaves the plan alone */
};

enum catalog_outcome {
    CATALOG_READY,
    CATALOG_DAMAGED,
    CATALOG_TOO_NEW, /* and untouched */
    CATALOG_UNUSABLE,
};

enum catalog_outcome catalog_open(const struct disk *disk, struct catalog **catalog,
                                  struct failure *failure);
void catalog_close(struct catalog *catalog);
/* Renames a closed catalog to catalog.db.damaged, in place of any earlier one. */
bool catalog_set_aside(const struct disk *disk, struct failure *failure);

/* Each title is followed by its segments; a visitor that returns false has that record deleted,
 * unless the walk is a dry run. So are records that make no sense, which are only counted. */
struct catalog_walk {
    bool (*title)(void *context, const struct catalog_title *title);
    bool (*segment)(void *context, const struct segment *segment);
    void (*title_end)(void *context);
    void *context;
    bool dry_run;
    uint64_t bad_records;
};

enum catalog_outcome catalog_walk(struct catalog *catalog, struct catalog_walk *walk,
                                  struct failure *failure);
/* SQLite's own thorough check. */
enum catalog_outcome catalog_check(struct catalog *catalog, struct failure *failure);

/* The first error in a transaction makes the rest no-ops, and is reported by catalog_commit. */
void catalog_begin(struct catalog *catalog);
void catalog_put_title(struct catalog *catalog, const struct catalog_title *title);
void catalog_put_frames(struct catalog *catalog, uint64_t title, struct catalog_bytes frames);
void catalog_put_plan(struct catalog *catalog, uint64_t title, struct catalog_bytes plan);
void catalog_put_segment(struct catalog *catalog, const struct segment *segment);
void catalog_delete_title(struct catalog *catalog, uint64_t title);
void catalog_delete_segment(struct catalog *catalog, uint64_t file);
bool catalog_commit(struct catalog *catalog, struct failure *failure);

/* Appends the title's encoded frame table. False if it has none. */
bool catalog_read_frames(struct catalog *catalog, uint64_t title, struct text *frames);
