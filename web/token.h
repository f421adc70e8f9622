/* Tokens: where the server gets them, and how `weir ctl` finds the admin's on the same machine. */
#pragma once

#include "base/config.h"

enum { TOKEN_MAX = 512, TOKEN_DIGITS = 48 }; /* the latter in those that weir makes */

struct token {
    char text[TOKEN_MAX + 1];
    bool is_own;                        /* weir made it, at this start or an earlier one */
    char file[2 * SETTINGS_PATH_MAX];   /* where it is kept, if anywhere */
    char notice[2 * SETTINGS_PATH_MAX]; /* the link that token_advertise made */
};

/* From WEIR_ADMIN_TOKEN or else `file`. With neither, it succeeds and the text stays empty. */
bool token_read_given(struct token *token, const char *file, struct failure *failure);
/* The same from the file alone, which this setting names. */
bool token_read_file(struct token *token, const char *setting, const char *file,
                     struct failure *failure);
/* The one that weir made in this cache folder. */
bool token_read_own(struct token *token, const char *cache_dir);
/* The same, but makes one if there is none. One that cannot be stored lasts until the next start.
 */
bool token_make_own(struct token *token, const char *cache_dir, struct failure *failure);

/* Links the admin port's number to the token's file, in a folder that only this user can enter. */
void token_advertise(struct token *token, unsigned port);
void token_withdraw(struct token *token);
bool token_read_advertised(struct token *token, unsigned port);

/* Writes this even number of hexadecimal digits that nobody can guess, and a NUL. */
void token_draw_digits(char *digits, size_t count);
/* SHA-256, in hexadecimal; empty when memory runs out. */
struct token_digest {
    char text[65];
};
struct token_digest token_digest(const char *token);

/* Takes as long wherever the two differ. */
bool token_matches(const struct token *token, const char *offered);
