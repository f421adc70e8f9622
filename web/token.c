#include "web/token.h"

#include "base/log.h"
#include "base/small_file.h"

#include <libavutil/hash.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static bool adopt(struct token *token, const char *text, struct failure *failure)
{
    static const char blanks[] = " \t\r\n";
    text += strspn(text, blanks);
    size_t length = 0;
    while (text[length] > ' ' && text[length] <= '~')
        length++;
    if (length == 0 || length > TOKEN_MAX || text[length + strspn(text + length, blanks)])
        return fail(failure, "a token is one word of 1 to %d ASCII characters", TOKEN_MAX);
    snprintf(token->text, sizeof token->text, "%.*s", (int)length, text);
    return true;
}

static bool read_file(struct token *token, struct failure *failure)
{
    char *text = small_file_read_text(token->file, 8 * TOKEN_MAX, failure);
    bool read = text && (adopt(token, text, failure) ||
                         fail(failure, "%s: %s", token->file, failure ? failure->text : ""));
    free(text);
    return read;
}

bool token_read_file(struct token *token, const char *setting, const char *file,
                     struct failure *failure)
{
    if (!file || !*file)
        return true;
    snprintf(token->file, sizeof token->file, "%s", file);
    return read_file(token, failure) || fail(failure, "%s: %s", setting, failure->text);
}

bool token_read_given(struct token *token, const char *file, struct failure *failure)
{
    const char *variable = getenv("WEIR_ADMIN_TOKEN");
    if (variable && *variable)
        return adopt(token, variable, failure) ||
               fail(failure, "WEIR_ADMIN_TOKEN: %s", failure->text);
    return token_read_file(token, "admin-token-file", file, failure);
}

bool token_read_own(struct token *token, const char *cache_dir)
{
    token->is_own = true;
    snprintf(token->file, sizeof token->file, "%s/admin-token", cache_dir);
    return read_file(token, NULL);
}

bool token_make_own(struct token *token, const char *cache_dir, struct failure *failure)
{
    if (token_read_own(token, cache_dir))
        return true;
    token_draw_digits(token->text, TOKEN_DIGITS);

    char line[sizeof token->text + 1];
    snprintf(line, sizeof line, "%s\n", token->text);
    if (!small_file_replace(token->file, line, failure)) {
        log_info("the admin token lasts until the next start: %s", failure->text);
        token->file[0] = '\0';
    }
    return true;
}

/* Not under TMPDIR or XDG_RUNTIME_DIR, which differ between a service and a login of one user. */
static bool notice_path(unsigned port, bool make_folder, char *path, size_t room)
{
    int length = snprintf(path, room, "/tmp/weir-%u", geteuid());
    if (make_folder)
        mkdir(path, 0700);
    struct stat folder;
    if (lstat(path, &folder) != 0 || !S_ISDIR(folder.st_mode) || folder.st_uid != geteuid() ||
        (folder.st_mode & 077))
        return false;
    snprintf(path + length, room - (size_t)length, "/token-%u", port);
    return true;
}

void token_advertise(struct token *token, unsigned port)
{
    char path[sizeof token->notice];
    char *target = token->file[0] ? realpath(token->file, NULL) : NULL;
    if (notice_path(port, target, path, sizeof path)) {
        unlink(path);
        if (target && symlink(target, path) == 0)
            memcpy(token->notice, path, sizeof path);
    }
    free(target);
}

void token_withdraw(struct token *token)
{
    if (token->notice[0])
        unlink(token->notice);
}

bool token_read_advertised(struct token *token, unsigned port)
{
    return notice_path(port, false, token->file, sizeof token->file) && read_file(token, NULL);
}

void token_draw_digits(char *digits, size_t count)
{
    for (size_t i = 0; i < count; i += 2)
        snprintf(digits + i, 3, "%02x", (uint8_t)arc4random());
}

struct token_digest token_digest(const char *token)
{
    struct token_digest digest = {""};
    struct AVHashContext *hash = NULL;
    if (av_hash_alloc(&hash, "SHA256") < 0)
        return digest;
    av_hash_init(hash);
    av_hash_update(hash, (const uint8_t *)token, strlen(token));
    av_hash_final_hex(hash, (uint8_t *)digest.text, sizeof digest.text);
    av_hash_freep(&hash);
    return digest;
}

bool token_matches(const struct token *token, const char *offered)
{
    char padded[sizeof token->text + 1] = {0};
    memcpy(padded, offered, strnlen(offered, sizeof token->text));
    size_t length = strlen(token->text);
    volatile unsigned char difference = length == 0;
    for (size_t i = 0; i <= length; i++)
        difference |= (unsigned char)(padded[i] ^ token->text[i]);
    return difference == 0;
}
