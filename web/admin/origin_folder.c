#include "web/admin/origin_folder.h"

#include "http/target.h"
#include "stream/control.h"

#include <errno.h>
#include <fts.h>
#include <stdlib.h>
#include <string.h>

/* A file's name as a player would ask for it. */
static json_t *target_of(const char *folder, const char *name)
{
    struct text target = {0};
    text_append_string(&target, folder);
    for (const unsigned char *at = (const unsigned char *)name; *at; at++)
        text_printf(&target,
                    *at <= ' ' || *at > '~' || strchr("%?#\"<>\\`{}^|", *at) ? "%%%02X" : "%c",
                    *at);
    json_t *string = target.failed ? NULL : json_string(target.data);
    text_free(&target);
    return string;
}

static int by_name(const FTSENT **a, const FTSENT **b)
{
    return strcmp((*a)->fts_name, (*b)->fts_name);
}

/* Leaves out hidden files and folders, and follows no link below `directory`. */
static bool walk(char *directory, const char *folder, json_t *targets, struct failure *failure)
{
    FTS *tree = fts_open((char *[]){directory, NULL}, FTS_PHYSICAL | FTS_NOCHDIR, by_name);
    bool going = tree || fail(failure, "%s", strerror(errno));
    for (FTSENT *entry; going && (entry = fts_read(tree));) {
        if (entry->fts_level > 0 && entry->fts_name[0] == '.')
            fts_set(tree, entry, FTS_SKIP);
        else if (entry->fts_level == 0 && entry->fts_errno)
            going = fail(failure, "%s", strerror(entry->fts_errno));
        else if (entry->fts_info == FTS_F && json_array_size(targets) == JOBS_MAX)
            going = fail(failure, "it has more than %d files", JOBS_MAX);
        else if (entry->fts_info == FTS_F)
            json_array_append_new(targets, target_of(folder, entry->fts_path + strlen(directory)));
    }
    if (tree)
        fts_close(tree);
    return going;
}

/* Where a folder origin keeps `folder`, with a final slash; not through a link that leaves it. */
static bool locate(const struct origin_settings *origin, const char *folder, struct text *directory,
                   struct failure *failure)
{
    if (!origin || strstr(origin->address, "://"))
        return fail(failure, "only a folder origin can be listed; give the paths instead");
    text_printf(directory, "%s/", origin->address);
    if (!target_decode_path(folder + strlen(origin->prefix) - 1, directory))
        return fail(failure, "it has a malformed %% escape");
    char *root = realpath(origin->address, NULL), *real = realpath(text_string(directory), NULL);
    text_clear(directory);
    text_printf(directory, "%s/", real ? real : "");
    bool inside = root && real && starts_with(real, root) &&
                  (strcmp(root, "/") == 0 || strchr("/", real[strlen(root)]));
    free(root);
    free(real);
    return (inside && !directory->failed) || fail(failure, "the origin has no such folder");
}

bool origin_folder_list(const struct origin_settings *origin, const char *folder, json_t *targets,
                        struct failure *failure)
{
    struct text directory = {0};
    bool listed = locate(origin, folder, &directory, failure) &&
                  walk(directory.data, folder, targets, failure);
    text_free(&directory);
    return listed;
}
