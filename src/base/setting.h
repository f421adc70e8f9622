/* Each setting is declared once, in a table that feeds the flags, the variables, the config file,
 * --help, the API and the reference page. */
#pragma once

#include "base/failure.h"
#include "base/settings.h"
#include "base/text.h"

enum setting_kind {
    SETTING_SIZE,   /* uint64_t */
    SETTING_RATE,   /* uint64_t */
    SETTING_COUNT,  /* uint64_t */
    SETTING_TIME,   /* double */
    SETTING_SHARE,  /* double, from 0 to 1 */
    SETTING_CHOICE, /* int: an index into `choices` */
    SETTING_SWITCH, /* bool: the same, with two choices */
    SETTING_TEXT,   /* char[] */
    SETTING_LIST,   /* char[], separated by commas */
    SETTING_LINES,  /* char[], each ending with a line feed */
};

/* The least that it takes to change a setting. */
enum setting_change { CHANGE_LIVE, CHANGE_RELOAD, CHANGE_RESTART };

const char *setting_change_name(enum setting_change change);

typedef bool setting_check(const char *text, struct failure *failure);

struct setting {
    const char *name;       /* as a flag, without the dashes */
    const char *origin_key; /* its name within one origin, if it is in struct origin_settings */
    const char *placeholder, *initial, *help;
    enum setting_kind kind;
    enum setting_change change;
    size_t offset, size;
    double least, most;
    const char *const *choices; /* ends with NULL */
    setting_check *check;       /* of a text, or of each item of a list */
    bool optional;              /* may be "none", which is kept as zero or an empty text */
    bool secret;                /* its value is never shown */
};

extern const struct setting setting_table[]; /* ends with a zeroed one */

#define setting_each(setting)                                                                      \
    for (const struct setting *setting = setting_table; setting->name; setting++)

/* Dashes, underscores and letter case are all one. The failure offers the nearest name. */
const struct setting *setting_find(const char *name, bool within_origin, struct failure *failure);

/* One setting of the server, or of the origin with this name. */
struct setting_key {
    const struct setting *setting;
    char origin[SETTINGS_NAME_MAX]; /* empty for the server's */
};

/* Takes "cutoff", "films.cutoff" for an origin's, or "ca-file" for the default origin's. */
bool setting_key_parse(const char *name, struct setting_key *key, struct failure *failure);
/* The key's one spelling: "cache_size", "films.cutoff". */
struct setting_name {
    char text[2 * SETTINGS_NAME_MAX];
};
struct setting_name setting_key_name(const struct setting_key *key);
/* Where the key's value lies, or NULL if there is no such origin. */
void *setting_key_value(const struct setting_key *key, const struct settings *settings);
/* Walks the server's settings, then each origin's. Begin with a zeroed key. */
bool setting_key_next(struct setting_key *key, const struct settings *settings);

/* A list gains the items in `text`; any other value is replaced. */
bool setting_parse(const struct setting *setting, const char *text, void *value,
                   struct failure *failure);
/* Appends the value exactly, in a form that setting_parse takes. Secrets too. */
void setting_format(const struct setting *setting, const void *value, struct text *out);
/* Appends the value for people to read: rounded, with its unit, and never a secret. */
void setting_describe(const struct setting *setting, const void *value, struct text *out);
/* Appends the bounds or choices, if it has any. */
void setting_describe_range(const struct setting *setting, struct text *out);
bool setting_equal(const struct setting *setting, const void *a, const void *b);

/* Once all values are in: gives each origin its prefix, and takes any password out of its URL. */
bool settings_complete_origins(struct settings *settings, struct failure *failure);
/* The origin with the longest prefix that `path` begins with, or NULL. */
const struct origin_settings *settings_origin_of(const struct settings *settings, const char *path);
