#include "replay/log_line.h"

#include "replay/import.h"
#include "replay/timestamp.h"

#include <ctype.h>
#include <jansson.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <xxhash.h>

#define SQUID_TIME_MAX 1e11 /* the year 5138 */

struct word {
    const char *data;
    size_t length;
};

/* Moves past the next word and the blanks before it. */
static struct word take_word(const char **at)
{
    *at += strspn(*at, " \t");
    struct word word = {*at, strcspn(*at, " \t")};
    *at += word.length;
    return word;
}

static struct word word_of(const char *string)
{
    return (struct word){string, strlen(string)};
}

static void copy_word(char *to, size_t size, struct word word)
{
    size_t length = min_u64(word.length, size - 1);
    memcpy(to, word.data, length);
    to[length] = '\0';
}

/* A dash is 0. */
static bool word_number(struct word word, double *number)
{
    char copy[32];
    copy_word(copy, sizeof copy, word);
    *number = 0;
    return strcmp(copy, "-") == 0 ||
           (cell_number(copy, number) && *number >= 0 && *number <= (double)IMPORT_SIZE_MAX);
}

static bool fill(struct log_line *line, struct word client, struct word method, struct word target,
                 double status, double bytes)
{
    line->client = XXH3_64bits(client.data, client.length);
    line->target_key = XXH3_64bits(target.data, target.length);
    copy_word(line->method, sizeof line->method, method);
    copy_word(line->path, sizeof line->path, target);
    if (status < 0 || status > 999 || bytes < 0 || bytes > (double)IMPORT_SIZE_MAX)
        return false;
    line->status = (unsigned)status;
    line->bytes = (uint64_t)bytes;
    return true;
}

static double named_number(const char *fields, const char *name)
{
    const char *at = strstr(fields, name);
    double number = 0;
    if (at)
        at += strlen(name);
    return at && word_number(take_word(&at), &number) ? number : 0;
}

/* client - user [date] "GET /target HTTP/1.1" 200 1234 "referer" "agent" name=value... */
static bool parse_common(const char *text, struct log_line *line)
{
    const char *date = strstr(text, " ["), *request = date ? strstr(date, "] \"") : NULL;
    char stamp[48];
    if (!request)
        return false;
    copy_word(stamp, sizeof stamp, (struct word){date + 2, (size_t)(request - date - 2)});
    const char *end = request += 3;
    while (*end && *end != '"')
        end += 1 + (end[0] == '\\' && end[1]);
    if (!*end || !timestamp_parse_date(stamp, &line->time))
        return false;
    struct word method = {request, strcspn(request, " \"")}, target = {request + method.length, 0};
    if (*target.data == ' ') {
        const char *version = memmem(target.data, (size_t)(end - target.data), " HTTP/", 6);
        version = version && version > target.data ? version : end;
        target = (struct word){target.data + 1, (size_t)(version - target.data - 1)};
    }
    const char *rest = end + 1, *added = strrchr(end, '"');
    double status, bytes;
    line->offset = (uint64_t)named_number(added, " offset=");
    line->size = (uint64_t)named_number(added, " size=");
    line->duration = named_number(added, " duration=");
    return word_number(take_word(&rest), &status) && word_number(take_word(&rest), &bytes) &&
           fill(line, (struct word){text, (size_t)(date - text)}, method, target, status, bytes);
}

/* 1797629405.250 412 client TCP_MISS/200 1234 GET http://host/target ... */
static bool parse_squid(const char *text, struct log_line *line)
{
    struct word words[7];
    for (size_t i = 0; i < COUNT_OF(words); i++)
        words[i] = take_word(&text);
    const char *code = memchr(words[3].data, '/', words[3].length);
    code = code ? code + 1 : NULL;
    double ended, milliseconds, status, bytes;
    if (!code || !words[6].length || !word_number(words[0], &ended) ||
        !word_number(words[1], &milliseconds) || !word_number(take_word(&code), &status) ||
        !word_number(words[4], &bytes) || fmax(ended, milliseconds) > SQUID_TIME_MAX)
        return false;
    line->duration = milliseconds / 1000;
    line->time = ended - line->duration;
    return fill(line, words[2], words[5], words[6], status, bytes);
}

static bool parse_json(const char *text, struct log_line *line)
{
    json_t *object = json_loads(text, 0, NULL);
    const char *stamp, *client = "", *method, *target;
    double status, bytes;
    json_int_t offset = 0, size = 0;
    bool parsed =
        json_unpack(object, "{ss s?s ss ss sF sF s?I s?I s?F}", "time", &stamp, "client", &client,
                    "method", &method, "target", &target, "status", &status, "bytes", &bytes,
                    "offset", &offset, "size", &size, "duration_s", &line->duration) == 0 &&
        (uint64_t)offset <= IMPORT_SIZE_MAX && (uint64_t)size <= IMPORT_SIZE_MAX &&
        timestamp_parse_date(stamp, &line->time) &&
        fill(line, word_of(client), word_of(method), word_of(target), status, bytes);
    line->offset = (uint64_t)offset;
    line->size = (uint64_t)size;
    json_decref(object);
    return parsed;
}

bool log_line_parse(const char *text, struct log_line *line)
{
    line->duration = 0;
    line->offset = line->size = 0;
    return *text == '{' ? parse_json(text, line)
                        : parse_common(text, line) || parse_squid(text, line);
}

void log_line_decode_path(struct log_line *line)
{
    char *to = line->path;
    const char *from = to, *host = *from == '/' ? NULL : strstr(from, "://");
    if (host)
        from = strchrnul(host + 3, '/');
    while (*from && *from != '?') {
        size_t mark = *from == '%' ? 1 : starts_with(from, "\\x") ? 2 : 0;
        if (mark && isxdigit((unsigned char)from[mark]) &&
            isxdigit((unsigned char)from[mark + 1])) {
            *to++ = (char)strtol((char[]){from[mark], from[mark + 1], '\0'}, NULL, 16);
            from += mark + 2;
        } else {
            *to++ = *from++;
        }
    }
    *to = '\0';
}
