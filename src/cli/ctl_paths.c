/* The paths that weir ctl sends: its operands, and the lines of --from. */
#include "cli/ctl_actions.h"

#include "base/small_file.h"
#include "http/target.h"

#include <stdlib.h>
#include <string.h>

enum { LIST_BYTES_MAX = 24 << 20 };

json_t *ctl_escape_path(const char *typed)
{
    struct text escaped = {0};
    target_escape(typed, &escaped);
    json_t *path = json_string(text_string(&escaped));
    text_free(&escaped);
    return path;
}

/* Without the blanks around it, nor the quotes that a spreadsheet adds. */
static char *bare_line(char *line)
{
    line += strspn(line, " \t");
    char *end = line + strlen(line);
    while (end > line && strchr(" \t", end[-1]))
        end--;
    bool quoted = end - line >= 2 && line[0] == '"' && end[-1] == '"';
    end[-quoted] = '\0';
    return line + quoted;
}

/* In a legacy code page an accent would name another path, and a purge would miss in silence. */
static bool check_line(const char *line, struct failure *failure)
{
    json_t *as_utf8 = json_string(line);
    bool is_utf8 = as_utf8;
    json_decref(as_utf8);
    return is_utf8
               ? target_check_title(line, failure) != NULL
               : fail(failure, "it is not UTF-8; save the list as that, or write bytes like %%E9");
}

static bool read_list(struct ctl *ctl, json_t *paths)
{
    struct failure *failure = &ctl->client.failure;
    char *text = small_file_read_text(ctl->from, LIST_BYTES_MAX, failure), *rest = text;
    bool valid = text;
    for (size_t number = 1; valid && rest; number++) {
        const char *line = bare_line(strsep(&rest, "\n"));
        if (!*line || *line == '#')
            continue;
        valid = check_line(line, failure) || ctl_misuse(ctl, "%s, line %zu: '%.200s': %s",
                                                        ctl->from, number, line, failure->text);
        json_array_append_new(paths, ctl_escape_path(line));
    }
    free(text);
    return valid;
}

static bool add_listed(struct ctl *ctl, json_t *paths)
{
    if (ctl->from && !ctl->listed) {
        json_t *listed = json_array();
        if (read_list(ctl, listed))
            ctl->listed = json_incref(listed);
        json_decref(listed);
    }
    return !ctl->from || (ctl->listed && json_array_extend(paths, ctl->listed) == 0);
}

json_t *ctl_post_paths(struct ctl *ctl, const char *route, json_t *body)
{
    json_t *paths = json_array(), *reply = NULL;
    for (int i = 0; i < ctl->count; i++)
        json_array_append_new(paths, ctl_escape_path(ctl->operands[i]));
    json_object_set(body, "paths", paths);
    if (add_listed(ctl, paths)) {
        size_t given = json_array_size(paths);
        if (ctl_keep_own_paths(ctl, paths))
            reply = given && !json_array_size(paths) ? json_object()
                                                     : ctl_ask(ctl, "POST", route, body);
    }
    json_decref(paths);
    json_decref(body);
    return reply;
}
