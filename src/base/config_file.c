/* The config file: the server's settings, then an [origin NAME] section for each further origin. */
#include "base/config.h"
#include "base/small_file.h"

#include <glib.h>
#include <ini.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { FILE_BYTES_MAX = 1 << 20, LINE_BYTES_MAX = 8192 };

struct ini_input {
    struct config *config;
    const char *rest;
    int line, failed_line;
    struct failure *failure;
};

/* inih tells its handler no line number, so it is fed from here, where they are counted. */
static char *next_line(char *line, int room, void *context)
{
    struct ini_input *input = context;
    if (!*input->rest || input->failed_line)
        return NULL;
    input->line++;
    size_t length = strcspn(input->rest, "\n");
    if (length + 2 > (size_t)room) {
        input->failed_line = input->line;
        failure_set(input->failure, "the line is longer than %d bytes", room - 2);
        return NULL;
    }
    snprintf(line, (size_t)room, "%.*s\n", (int)length, input->rest);
    input->rest += length + (input->rest[length] != '\0');
    return line;
}

static bool find_key(const char *section, const char *name, struct setting_key *key,
                     struct failure *failure)
{
    char kind[16] = "", origin[SETTINGS_NAME_MAX] = "", extra[2], dotted[4 * SETTINGS_NAME_MAX];
    int words = sscanf(section, "%15s %63s %1s", kind, origin, extra);
    if (words <= 0 || (words == 1 && strcasecmp(kind, "server") == 0))
        return setting_key_parse(name, key, failure);
    if (words != 2 || strcasecmp(kind, "origin") != 0)
        return fail(failure, "'%s' is under [%s], which is neither [server] nor [origin NAME]",
                    name, section);
    snprintf(dotted, sizeof dotted, "%s.%s", origin, name);
    return setting_key_parse(dotted, key, failure);
}

static bool is_repeated(const struct config *config, const struct setting_key *key)
{
    if (key->setting->kind == SETTING_LIST || key->setting->kind == SETTING_LINES)
        return false;
    for (size_t i = 0; i < config->count; i++) {
        const struct config_entry *entry = &config->entries[i];
        if (entry->source == SOURCE_FILE && entry->key.setting == key->setting &&
            strcmp(entry->key.origin, key->origin) == 0)
            return true;
    }
    return false;
}

static bool take(struct config *config, const char *section, const char *name, const char *value,
                 struct failure *failure)
{
    struct setting_key key;
    if (!find_key(section, name, &key, failure))
        return false;
    if (is_repeated(config, &key))
        return fail(failure, "%s is set twice", name);
    if (!g_utf8_validate(value, -1, NULL))
        return fail(failure, "%s: the value is in some other encoding; save the file as UTF-8",
                    name);
    char bare[LINE_BYTES_MAX];
    int length = (int)strlen(value);
    bool quoted = length >= 2 && strchr("\"'", value[0]) && value[length - 1] == value[0];
    snprintf(bare, sizeof bare, "%.*s", length - 2 * quoted, value + quoted);
    return config_add(config, SOURCE_FILE, &key, bare, failure) ||
           fail(failure, "%s: %s", name, failure->text);
}

static int on_pair(void *context, const char *section, const char *name, const char *value)
{
    struct ini_input *input = context;
    if (!take(input->config, section, name, value, input->failure))
        input->failed_line = input->line;
    return !input->failed_line;
}

/* Lines that were copied from a web page may have them. */
static void break_no_break_spaces(char *text)
{
    while ((text = strstr(text, "\u00a0")))
        text[0] = text[1] = ' ';
}

bool config_read_file(struct config *config, const char *path, struct failure *failure)
{
    char *content = small_file_read_text(path, FILE_BYTES_MAX, failure);
    if (!content)
        return false;
    config->file = path;
    break_no_break_spaces(content);

    static char comment_marks[] = ";#";
    ini_max_line = LINE_BYTES_MAX;
    ini_allow_multiline = false; /* or an indented key would continue the value above it */
    ini_inline_comment_prefixes = comment_marks;
    struct ini_input input = {.config = config, .rest = content, .failure = failure};
    int first_bad_line = ini_parse_stream(next_line, &input, on_pair, &input);
    free(content);

    if (first_bad_line && first_bad_line != input.failed_line)
        return fail(failure, "%s, line %d: expected 'key = value' or '[origin NAME]'", path,
                    first_bad_line);
    return !input.failed_line ||
           fail(failure, "%s, line %d: %s", path, input.failed_line, failure->text);
}
