/* What an admin has said about the settings, and where: a flag beats a variable, which beats the
 * config file, which beats the default. Zeroed, a config says nothing. */
#pragma once

#include "base/setting.h"

/* Weakest first. */
enum config_source { SOURCE_DEFAULT, SOURCE_FILE, SOURCE_VARIABLE, SOURCE_FLAG, SOURCE_LIVE };

struct config_entry {
    struct setting_key key;
    enum config_source source;
    char *text;
};

struct config {
    struct config_entry *entries;
    size_t count;
    const char *file; /* borrowed; the one that was read, or NULL */
};

/* `name` is as setting_key_parse takes it. Within one source a list grows, and otherwise the last
 * value stands. The failure names the setting. */
bool config_set(struct config *config, enum config_source source, const char *name,
                const char *text, struct failure *failure);
/* The same, with a failure that leaves the naming to the caller. */
bool config_add(struct config *config, enum config_source source, const struct setting_key *key,
                const char *text, struct failure *failure);

/* An INI file, whose failures carry the line. */
bool config_read_file(struct config *config, const char *path, struct failure *failure);
/* Variables such as WEIR_CACHE_SIZE, and `file` or else the one that WEIR_CONFIG names, if any. */
bool config_read(struct config *config, const char *file, struct failure *failure);
/* Fills a zeroed `fresh` with the same flags and variables, and the file as it is now. */
bool config_reread(const struct config *config, struct config *fresh, struct failure *failure);
void config_free(struct config *config);

/* The settings that result, for the caller to free; NULL if they do not make a server. */
struct settings *config_resolve(const struct config *config, struct failure *failure);
/* One setting's text from its strongest source, or its default, or NULL. */
const char *config_text(const struct config *config, const char *name);
enum config_source config_source_of(const struct config *config, const struct setting_key *key);
const char *config_source_name(enum config_source source);

/* The cache folder that was given, or else the user's. */
void config_cache_dir(const struct config *config, char folder[SETTINGS_PATH_MAX]);
