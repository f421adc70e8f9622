#include "store/catalog_private.h"

#include "base/codec.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <xxhash.h>

/* Frames and plans are large and seldom change, so they stay out of the row that every play does.
 */
static const char schema[] =
    "BEGIN;"
    "CREATE TABLE titles (id INTEGER PRIMARY KEY, key TEXT, variant TEXT, origin INTEGER,"
    "  size INTEGER, status INTEGER, flags INTEGER, fields TEXT, asked REAL, answered REAL,"
    "  format TEXT, reason TEXT, last_used REAL, scores BLOB, digest INTEGER);"
    "CREATE TABLE frames (title INTEGER PRIMARY KEY, frames BLOB);"
    "CREATE TABLE plans (title INTEGER PRIMARY KEY, plan BLOB);"
    "CREATE TABLE segments (file INTEGER PRIMARY KEY, title INTEGER, checksum INTEGER,"
    "  extents BLOB);"
    "CREATE INDEX segments_by_title ON segments (title);"
    "CREATE TRIGGER title_deleted AFTER DELETE ON titles BEGIN"
    "  DELETE FROM frames WHERE title = old.id;"
    "  DELETE FROM plans WHERE title = old.id;"
    "  DELETE FROM segments WHERE title = old.id;"
    "END;"
    "PRAGMA user_version = 1;"
    "COMMIT;";

/* The file shrinks as titles go, and the limits keep the log small. */
static const char tuning[] = "PRAGMA auto_vacuum = FULL;"
                             "PRAGMA journal_mode = WAL;"
                             "PRAGMA synchronous = FULL;"
                             "PRAGMA wal_autocheckpoint = 64;"
                             "PRAGMA journal_size_limit = 262144;";

static const char *const change_statements[CHANGE_COUNT] = {
    [PUT_TITLE] = "REPLACE INTO titles VALUES (?,?,?,?,?,?,?,?,?,?,?,?,?,?,?)",
    [PUT_FRAMES] = "REPLACE INTO frames VALUES (?,?)",
    [PUT_PLAN] = "REPLACE INTO plans VALUES (?,?)",
    [PUT_SEGMENT] = "REPLACE INTO segments VALUES (?,?,?,?)",
    [DELETE_TITLE] = "DELETE FROM titles WHERE id = ?",
    [DELETE_SEGMENT] = "DELETE FROM segments WHERE file = ?",
};

enum catalog_outcome catalog_judge(struct catalog *catalog, int code, struct failure *failure)
{
    if (code == SQLITE_OK || code == SQLITE_DONE || code == SQLITE_ROW)
        return CATALOG_READY;
    bool damaged = code == SQLITE_CORRUPT || code == SQLITE_NOTADB || code == SQLITE_ERROR;
    failure_set(failure, "the catalog %s: %s", damaged ? "is damaged" : "cannot be used",
                sqlite3_errmsg(catalog->database));
    return damaged ? CATALOG_DAMAGED : CATALOG_UNUSABLE;
}

static int execute(struct catalog *catalog, const char *sql)
{
    return sqlite3_exec(catalog->database, sql, NULL, NULL, NULL);
}

static int read_format(struct catalog *catalog, int *format)
{
    sqlite3_stmt *query;
    int code = sqlite3_prepare_v2(catalog->database, "PRAGMA user_version", -1, &query, NULL);
    if (code == SQLITE_OK && (code = sqlite3_step(query)) == SQLITE_ROW) {
        *format = sqlite3_column_int(query, 0);
        code = SQLITE_OK;
    }
    sqlite3_finalize(query);
    return code;
}

/* Closing would otherwise fold a log that a newer weir left into its catalog. */
static void leave_untouched(struct catalog *catalog, const struct disk *disk)
{
    struct stat log;
    if (stat(disk_path(disk, "catalog.db-wal").text, &log) == 0 && log.st_size > 0)
        sqlite3_db_config(catalog->database, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, NULL);
}

static enum catalog_outcome prepare(struct catalog *catalog, const struct disk *disk,
                                    struct failure *failure)
{
    struct disk_path path = disk_path(disk, "catalog.db");
    int flags = SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE | SQLITE_OPEN_FULLMUTEX;
    int format = 0, code = sqlite3_open_v2(path.text, &catalog->database, flags, NULL);
    if (code == SQLITE_OK)
        code = read_format(catalog, &format);
    if (format > CATALOG_FORMAT) {
        leave_untouched(catalog, disk);
        failure_set(failure, "%s is in format %d, from a newer weir; this one reads format %d",
                    path.text, format, CATALOG_FORMAT);
        return CATALOG_TOO_NEW;
    }
    if (code == SQLITE_OK)
        code = execute(catalog, tuning);
    if (code == SQLITE_OK && format == 0)
        code = execute(catalog, schema);
    for (size_t i = 0; i < CHANGE_COUNT && code == SQLITE_OK; i++)
        code = sqlite3_prepare_v2(catalog->database, change_statements[i], -1, &catalog->changes[i],
                                  NULL);
    return catalog_judge(catalog, code, failure);
}

enum catalog_outcome catalog_open(const struct disk *disk, struct catalog **catalog,
                                  struct failure *failure)
{
    *catalog = calloc(1, sizeof **catalog);
    if (!*catalog) {
        failure_set(failure, "out of memory");
        return CATALOG_UNUSABLE;
    }
    enum catalog_outcome outcome = prepare(*catalog, disk, failure);
    if (outcome != CATALOG_READY) {
        catalog_close(*catalog);
        *catalog = NULL;
    }
    return outcome;
}

void catalog_close(struct catalog *catalog)
{
    if (!catalog)
        return;
    for (size_t i = 0; i < CHANGE_COUNT; i++)
        sqlite3_finalize(catalog->changes[i]);
    sqlite3_close(catalog->database);
    free(catalog);
}

bool catalog_set_aside(const struct disk *disk, struct failure *failure)
{
    static const char *const names[][2] = {
        {"catalog.db-wal", "catalog.db.damaged-wal"},
        {"catalog.db", "catalog.db.damaged"},
    };
    remove(disk_path(disk, "catalog.db-shm").text);
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        struct disk_path from = disk_path(disk, names[i][0]), to = disk_path(disk, names[i][1]);
        remove(to.text);
        if (rename(from.text, to.text) != 0 && errno != ENOENT)
            return fail(failure, "cannot set the damaged %s aside: %m", from.text);
    }
    return true;
}

uint64_t catalog_digest(const struct catalog_title *title)
{
    const char *const strings[] = {title->key, title->variant, title->fields};
    uint64_t digest =
        title->id ^ title->size ^ ((uint64_t)title->status << 48) ^ ((uint64_t)title->flags << 32);
    for (size_t i = 0; i < COUNT_OF(strings); i++)
        digest = XXH3_64bits_withSeed(strings[i], strlen(strings[i]), digest);
    return digest;
}

static void note(struct catalog *catalog, int code)
{
    if (!catalog->first_error.text[0])
        catalog_judge(catalog, code, &catalog->first_error);
}

/* Runs a change whose first value is `id`, and whose others have been bound. */
static void change(struct catalog *catalog, enum catalog_change which, uint64_t id)
{
    sqlite3_stmt *statement = catalog->changes[which];
    sqlite3_bind_int64(statement, 1, (sqlite3_int64)id);
    if (!catalog->first_error.text[0])
        note(catalog, sqlite3_step(statement));
    sqlite3_reset(statement);
    sqlite3_clear_bindings(statement);
}

static void bind_bytes(sqlite3_stmt *statement, int place, struct catalog_bytes bytes)
{
    sqlite3_bind_blob64(statement, place, bytes.data, bytes.length, SQLITE_STATIC);
}

void catalog_begin(struct catalog *catalog)
{
    catalog->first_error.text[0] = '\0';
    note(catalog, execute(catalog, "BEGIN"));
}

void catalog_put_title(struct catalog *catalog, const struct catalog_title *title)
{
    sqlite3_stmt *row = catalog->changes[PUT_TITLE];
    sqlite3_bind_text(row, 2, title->key, -1, SQLITE_STATIC);
    sqlite3_bind_text(row, 3, title->variant, -1, SQLITE_STATIC);
    sqlite3_bind_int64(row, 4, (sqlite3_int64)title->origin);
    sqlite3_bind_int64(row, 5, (sqlite3_int64)title->size);
    sqlite3_bind_int64(row, 6, title->status);
    sqlite3_bind_int64(row, 7, title->flags);
    sqlite3_bind_text(row, 8, title->fields, -1, SQLITE_STATIC);
    sqlite3_bind_double(row, 9, title->asked);
    sqlite3_bind_double(row, 10, title->answered);
    sqlite3_bind_text(row, 11, title->format, -1, SQLITE_STATIC);
    sqlite3_bind_text(row, 12, title->reason, -1, SQLITE_STATIC);
    sqlite3_bind_double(row, 13, title->last_used);
    bind_bytes(row, 14, title->scores);
    sqlite3_bind_int64(row, 15, (sqlite3_int64)catalog_digest(title));
    change(catalog, PUT_TITLE, title->id);
}

void catalog_put_frames(struct catalog *catalog, uint64_t title, struct catalog_bytes frames)
{
    bind_bytes(catalog->changes[PUT_FRAMES], 2, frames);
    change(catalog, PUT_FRAMES, title);
}

void catalog_put_plan(struct catalog *catalog, uint64_t title, struct catalog_bytes plan)
{
    bind_bytes(catalog->changes[PUT_PLAN], 2, plan);
    change(catalog, PUT_PLAN, title);
}

void catalog_put_segment(struct catalog *catalog, const struct segment *segment)
{
    sqlite3_stmt *row = catalog->changes[PUT_SEGMENT];
    struct text extents = {0};
    encode_extents(&extents, &segment->extents);
    if (extents.failed)
        note(catalog, SQLITE_NOMEM);
    sqlite3_bind_int64(row, 2, (sqlite3_int64)segment->title);
    sqlite3_bind_int64(row, 3, (sqlite3_int64)segment->checksum);
    bind_bytes(row, 4, (struct catalog_bytes){extents.data, extents.length});
    change(catalog, PUT_SEGMENT, segment->file);
    text_free(&extents);
}

void catalog_delete_title(struct catalog *catalog, uint64_t title)
{
    change(catalog, DELETE_TITLE, title);
}

void catalog_delete_segment(struct catalog *catalog, uint64_t file)
{
    change(catalog, DELETE_SEGMENT, file);
}

bool catalog_commit(struct catalog *catalog, struct failure *failure)
{
    if (!catalog->first_error.text[0])
        note(catalog, execute(catalog, "COMMIT"));
    if (!catalog->first_error.text[0])
        return true;
    execute(catalog, "ROLLBACK");
    return fail(failure, "%s", catalog->first_error.text);
}
