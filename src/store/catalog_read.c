#include "store/catalog_private.h"

#include "base/codec.h"

#include <string.h>

static const char *text_at(sqlite3_stmt *row, int column)
{
    const unsigned char *text = sqlite3_column_text(row, column);
    return text ? (const char *)text : "";
}

static struct catalog_bytes bytes_at(sqlite3_stmt *row, int column)
{
    const void *data = sqlite3_column_blob(row, column);
    return (struct catalog_bytes){data, (size_t)sqlite3_column_bytes(row, column)};
}

static uint64_t number_at(sqlite3_stmt *row, int column)
{
    return (uint64_t)sqlite3_column_int64(row, column);
}

static bool read_title(sqlite3_stmt *row, struct catalog_title *title)
{
    *title = (struct catalog_title){
        .id = number_at(row, 0),
        .key = text_at(row, 1),
        .variant = text_at(row, 2),
        .origin = number_at(row, 3),
        .size = number_at(row, 4),
        .status = (unsigned)number_at(row, 5),
        .flags = (unsigned)number_at(row, 6),
        .fields = text_at(row, 7),
        .asked = sqlite3_column_double(row, 8),
        .answered = sqlite3_column_double(row, 9),
        .format = text_at(row, 10),
        .reason = text_at(row, 11),
        .last_used = sqlite3_column_double(row, 12),
        .scores = bytes_at(row, 13),
        .plan = bytes_at(row, 15),
    };
    return number_at(row, 14) == catalog_digest(title);
}

static bool read_segment(sqlite3_stmt *row, const struct catalog_title *title,
                         struct segment *segment)
{
    *segment = (struct segment){
        .file = number_at(row, 0), .title = title->id, .checksum = number_at(row, 1)};
    struct catalog_bytes encoded = bytes_at(row, 2);
    struct decoder in = decoder_over(encoded.data, encoded.length);
    decode_extents(&in, &segment->extents);
    if (in.failed || segment->extents.count == 0)
        return false;
    uint64_t end = segment->extents.items[segment->extents.count - 1].end;
    return end <= title->size && end <= window_bounds(segment_window(segment)).end;
}

/* Records to delete once the walk is over, as two arrays of ids. */
struct rejects {
    struct text titles, segments;
};

static int walk_segments(sqlite3_stmt *rows, const struct catalog_title *title,
                         struct catalog_walk *walk, struct rejects *rejects)
{
    int code;
    sqlite3_bind_int64(rows, 1, (sqlite3_int64)title->id);
    while ((code = sqlite3_step(rows)) == SQLITE_ROW) {
        struct segment segment;
        bool sound = read_segment(rows, title, &segment);
        walk->bad_records += !sound;
        if (!sound || !walk->segment(walk->context, &segment))
            text_append(&rejects->segments, &segment.file, sizeof segment.file);
        extents_free(&segment.extents);
    }
    sqlite3_reset(rows);
    return code;
}

static int walk_titles(sqlite3_stmt *rows, sqlite3_stmt *segments, struct catalog_walk *walk,
                       struct rejects *rejects)
{
    int code;
    while ((code = sqlite3_step(rows)) == SQLITE_ROW) {
        struct catalog_title title;
        bool sound = read_title(rows, &title);
        walk->bad_records += !sound;
        if (!sound || !walk->title(walk->context, &title)) {
            text_append(&rejects->titles, &title.id, sizeof title.id);
            continue;
        }
        code = walk_segments(segments, &title, walk, rejects);
        if (walk->title_end)
            walk->title_end(walk->context);
        if (code != SQLITE_DONE)
            break;
    }
    return code;
}

static void delete_each(struct catalog *catalog, const struct text *ids,
                        void (*delete_one)(struct catalog *, uint64_t))
{
    for (size_t at = 0; at < ids->length; at += sizeof(uint64_t)) {
        uint64_t id;
        memcpy(&id, ids->data + at, sizeof id);
        delete_one(catalog, id);
    }
}

enum catalog_outcome catalog_walk(struct catalog *catalog, struct catalog_walk *walk,
                                  struct failure *failure)
{
    static const char titles_query[] =
        "SELECT titles.*, plan FROM titles LEFT JOIN plans ON plans.title = id";
    static const char segments_query[] =
        "SELECT file, checksum, extents FROM segments WHERE title = ?";
    sqlite3_stmt *titles = NULL, *segments = NULL;
    struct rejects rejects = {0};
    int code = sqlite3_prepare_v2(catalog->database, titles_query, -1, &titles, NULL);
    if (code == SQLITE_OK)
        code = sqlite3_prepare_v2(catalog->database, segments_query, -1, &segments, NULL);
    if (code == SQLITE_OK)
        code = walk_titles(titles, segments, walk, &rejects);
    enum catalog_outcome outcome = catalog_judge(catalog, code, failure);
    sqlite3_finalize(titles);
    sqlite3_finalize(segments);

    if (outcome == CATALOG_READY && !walk->dry_run) {
        catalog_begin(catalog);
        delete_each(catalog, &rejects.titles, catalog_delete_title);
        delete_each(catalog, &rejects.segments, catalog_delete_segment);
        catalog_commit(catalog, NULL); /* if this fails, the next walk rejects them again */
    }
    text_free(&rejects.titles);
    text_free(&rejects.segments);
    return outcome;
}

enum catalog_outcome catalog_check(struct catalog *catalog, struct failure *failure)
{
    sqlite3_stmt *query;
    int code = sqlite3_prepare_v2(catalog->database, "PRAGMA integrity_check", -1, &query, NULL);
    if (code == SQLITE_OK)
        code = sqlite3_step(query);
    enum catalog_outcome outcome = catalog_judge(catalog, code, failure);
    if (code == SQLITE_ROW && strcmp(text_at(query, 0), "ok") != 0) {
        failure_set(failure, "the catalog is damaged: %s", text_at(query, 0));
        outcome = CATALOG_DAMAGED;
    }
    sqlite3_finalize(query);
    return outcome;
}

bool catalog_read_frames(struct catalog *catalog, uint64_t title, struct text *frames)
{
    static const char sql[] = "SELECT frames FROM frames WHERE title = ?";
    sqlite3_stmt *query;
    bool found = sqlite3_prepare_v2(catalog->database, sql, -1, &query, NULL) == SQLITE_OK &&
                 sqlite3_bind_int64(query, 1, (sqlite3_int64)title) == SQLITE_OK &&
                 sqlite3_step(query) == SQLITE_ROW;
    if (found) {
        struct catalog_bytes bytes = bytes_at(query, 0);
        text_append(frames, bytes.data, bytes.length);
    }
    sqlite3_finalize(query);
    return found && !frames->failed;
}
