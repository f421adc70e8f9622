#include "base/small_file.h"

#include "base/text.h"

#include <errno.h>
#include <fcntl.h>
#include <iconv.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* Returns 0 or an errno. */
static int read_whole(const char *path, size_t limit, struct text *content)
{
    FILE *file = strcmp(path, "-") == 0 ? stdin : fopen(path, "re");
    if (!file)
        return errno;
    char block[4096];
    for (size_t got; content->length <= limit && (got = fread(block, 1, sizeof block, file));)
        text_append(content, block, got);
    int error = ferror(file) ? errno : content->length > limit ? EFBIG : 0;
    if (file != stdin)
        fclose(file);
    return content->failed ? ENOMEM : error;
}

static bool convert_utf16(struct text *content)
{
    iconv_t converter = iconv_open("UTF-8", "UTF-16");
    if ((intptr_t)converter == -1)
        return false;
    struct text converted = {0};
    char *from = content->data;
    size_t left = content->length;
    for (bool going = true; left && going;) {
        char block[4096], *to = block;
        size_t room = sizeof block;
        going = iconv(converter, &from, &left, &to, &room) != (size_t)-1 || errno == E2BIG;
        text_append(&converted, block, sizeof block - room);
    }
    iconv_close(converter);
    text_free(content);
    *content = converted;
    return left == 0;
}

/* Drops a byte-order mark, and turns CRLF and CR into LF. */
static void tidy(char *text)
{
    const char *from = text + (starts_with(text, "\xef\xbb\xbf") ? 3 : 0);
    for (; *from; from++) {
        if (from[0] != '\r' || from[1] != '\n')
            *text++ = (char)(*from == '\r' ? '\n' : *from);
    }
    *text = '\0';
}

char *small_file_read_text(const char *path, size_t limit, struct failure *failure)
{
    struct text content = {0};
    int error = read_whole(path, limit, &content);
    bool is_utf16 = starts_with(text_string(&content), "\xff\xfe") ||
                    starts_with(text_string(&content), "\xfe\xff");
    char *text = NULL;
    if (error == EFBIG)
        failure_set(failure, "%s is larger than %zu bytes", path, limit);
    else if (error)
        failure_set(failure, "cannot read %s: %s", path, strerror(error));
    else if ((is_utf16 && !convert_utf16(&content)) ||
             strlen(text_string(&content)) != content.length)
        failure_set(failure, "%s is not text; save it as UTF-8", path);
    else if (!(text = text_take(&content)))
        failure_set(failure, "out of memory");
    else
        tidy(text);
    text_free(&content);
    errno = error;
    return text;
}

/* Makes a rename in the folder of `path` last. */
static void sync_folder_of(char *path)
{
    char *slash = strrchr(path, '/');
    if (slash)
        slash[1] = '\0';
    int folder = open(slash ? path : ".", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (folder >= 0) {
        fsync(folder);
        close(folder);
    }
}

bool small_file_replace(const char *path, const char *content, struct failure *failure)
{
    char draft[PATH_MAX];
    snprintf(draft, sizeof draft, "%s.new", path);
    unlink(draft);
    int file = open(draft, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    size_t left = strlen(content);
    for (ssize_t wrote; file >= 0 && left && (wrote = write(file, content, left)) > 0;) {
        content += wrote;
        left -= (size_t)wrote;
    }
    bool replaced = file >= 0 && left == 0 && fsync(file) == 0 && rename(draft, path) == 0;
    if (replaced) {
        sync_folder_of(draft);
    } else {
        failure_set(failure, "cannot write %s: %s", path, strerror(errno));
        unlink(draft);
    }
    if (file >= 0)
        close(file);
    return replaced;
}
