#include "replay/shelf.h"

#include "media/frames_load.h"

#include <ctype.h>
#include <errno.h>
#include <fts.h>
#include <glib.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

/* A file has these names, of which an earlier kind beats a later. */
enum { ALIAS_PATH, ALIAS_PATH_STEM, ALIAS_NAME, ALIAS_NAME_STEM, ALIAS_KINDS };

struct alias {
    struct table_link link;
    struct shelf_file *file;
    const char *text;
    size_t length;
    int kind;
};

/* FNV-1a, blind to letter case. */
static uint64_t hash_name(const char *name, size_t length)
{
    uint64_t hash = UINT64_C(0xcbf29ce484222325);
    for (size_t i = 0; i < length; i++)
        hash = (hash ^ (uint64_t)tolower((unsigned char)name[i])) * UINT64_C(0x100000001b3);
    return hash;
}

/* One spelling for names that look the same, as macOS stores them or Windows saves them in a CSV.
 * Free it with g_free. */
static char *respell(const char *name)
{
    if (g_str_is_ascii(name))
        return g_strdup(name);
    char *spelled = g_utf8_validate(name, -1, NULL)
                        ? g_utf8_normalize(name, -1, G_NORMALIZE_NFC)
                        : g_convert(name, -1, "UTF-8", "CP1252", NULL, NULL, NULL);
    return spelled ? spelled : g_strdup(name);
}

static bool add_file(struct shelf *shelf, const FTSENT *entry, struct failure *failure)
{
    if (shelf->count == SHELF_FILES_MAX)
        return fail(failure, "%s has more than %d files", shelf->place, SHELF_FILES_MAX);
    if (shelf->count == shelf->capacity) {
        size_t capacity = max_u64(64, 2 * shelf->capacity);
        struct shelf_file *files = reallocarray(shelf->files, capacity, sizeof *files);
        if (!files)
            return fail(failure, "out of memory");
        shelf->files = files;
        shelf->capacity = capacity;
    }
    char *path = strdup(entry->fts_path);
    if (!path)
        return fail(failure, "out of memory");
    const char *name = entry->fts_level ? path + strlen(shelf->place) : basename(path);
    shelf->files[shelf->count++] =
        (struct shelf_file){path, respell(name + (*name == '/')), .title = SHELF_UNREAD};
    return true;
}

static int by_name(const FTSENT **a, const FTSENT **b)
{
    return strcmp((*a)->fts_name, (*b)->fts_name);
}

static bool list_files(struct shelf *shelf, struct failure *failure)
{
    FTS *walk = fts_open((char *[]){(char *)shelf->place, NULL}, FTS_LOGICAL, by_name);
    if (!walk)
        return fail(failure, "cannot open %s: %s", shelf->place, strerror(errno));
    bool listed = true;
    for (FTSENT *entry; listed && (entry = fts_read(walk));) {
        if (entry->fts_level && entry->fts_name[0] == '.')
            fts_set(walk, entry, FTS_SKIP);
        else if (entry->fts_info == FTS_F)
            listed = add_file(shelf, entry, failure);
        else if (entry->fts_errno && !entry->fts_level)
            listed = fail(failure, "cannot open %s: %s", shelf->place, strerror(entry->fts_errno));
    }
    fts_close(walk);
    return listed && (shelf->count || fail(failure, "%s has no files", shelf->place));
}

/* The length of a name less its extension, which in "a.csv.gz" is both. */
static size_t stem_length(const char *name)
{
    const char *base = basename(name), *dot = strrchr(base, '.');
    if (!dot)
        return strlen(name);
    const char *inner = memrchr(base, '.', (size_t)(dot - base));
    static const char *const packings[] = {".gz", ".xz", ".zst", ".bz2"};
    for (size_t i = 0; inner && i < COUNT_OF(packings); i++)
        dot = strcasecmp(dot, packings[i]) == 0 ? inner : dot;
    return (size_t)(dot - name);
}

bool shelf_open(struct shelf *shelf, struct failure *failure)
{
    if (!list_files(shelf, failure))
        return false;
    struct alias *alias = shelf->aliases = calloc(shelf->count, ALIAS_KINDS * sizeof *alias);
    if (!alias)
        return fail(failure, "out of memory");
    for (struct shelf_file *file = shelf->files; file < shelf->files + shelf->count; file++) {
        for (int kind = 0; kind < ALIAS_KINDS; kind++, alias++) {
            const char *text = kind < ALIAS_NAME ? file->name : basename(file->name);
            bool is_stem = kind == ALIAS_PATH_STEM || kind == ALIAS_NAME_STEM;
            *alias = (struct alias){
                .file = file, text, is_stem ? stem_length(text) : strlen(text), kind};
            if (!table_insert(&shelf->index, &alias->link, hash_name(text, alias->length)))
                return fail(failure, "out of memory");
        }
    }
    return true;
}

void shelf_close(struct shelf *shelf)
{
    for (size_t i = 0; i < shelf->count; i++) {
        free(shelf->files[i].path);
        g_free(shelf->files[i].name);
    }
    free(shelf->files);
    free(shelf->aliases);
    table_free(&shelf->index);
}

static struct shelf_file *find_alias(const struct shelf *shelf, const char *name, bool *ambiguous)
{
    size_t length = strlen(name);
    struct shelf_file *found = NULL;
    int best = 2 * ALIAS_KINDS;
    *ambiguous = false;
    for (struct table_link *link = table_find(&shelf->index, hash_name(name, length)); link;
         link = table_find_next(link)) {
        const struct alias *alias = CONTAINER_OF(link, struct alias, link);
        if (alias->length != length || strncasecmp(alias->text, name, length) != 0)
            continue;
        int rank = alias->kind + (strncmp(alias->text, name, length) == 0 ? 0 : ALIAS_KINDS);
        if (rank <= best) {
            *ambiguous = rank == best;
            best = rank;
            found = alias->file;
        }
    }
    return *ambiguous ? NULL : found;
}

struct shelf_file *shelf_find(const struct shelf *shelf, const char *name, bool *ambiguous)
{
    char *spelled = respell(name + strspn(name, "/"));
    struct shelf_file *file = find_alias(shelf, spelled, ambiguous);
    g_free(spelled);
    return file;
}

struct shelf_file *shelf_find_tail(const struct shelf *shelf, const char *path)
{
    struct shelf_file *file = NULL;
    for (bool ambiguous; !file && path && *path; path = strchr(path + 1, '/'))
        file = shelf_find(shelf, path, &ambiguous);
    return file;
}

bool shelf_read(struct shelf *shelf, const struct shelf_file *file, struct frame_table *table,
                struct failure *failure)
{
    struct text notes = {0};
    bool loaded = frames_load(file->path, &shelf->options, table, &notes, failure);
    char *rest = NULL;
    for (char *note = loaded && notes.data ? strtok_r(notes.data, "\n", &rest) : NULL; note;
         note = strtok_r(NULL, "\n", &rest)) {
        if (!strstr(text_string(shelf->notes), note))
            text_printf(shelf->notes, "%s and any like it: %s\n", file->name, note);
    }
    text_free(&notes);
    return loaded;
}

bool shelf_lend(struct shelf *shelf, struct shelf_file *file, struct workload *workload,
                struct failure *failure)
{
    if (file->title != SHELF_UNREAD)
        return true;
    struct frame_table table;
    file->is_no_title = !shelf_read(shelf, file, &table, failure);
    if (file->is_no_title || !workload_add_title(workload, &table, failure))
        return false;
    file->title = (uint32_t)workload->count - 1;
    return true;
}
