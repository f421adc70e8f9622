#include "web/json.h"

#include "base/log.h"
#include "base/small_file.h"
#include "base/text.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { STORED_FORMAT = 1 };

static size_t sequence_length(unsigned char first)
{
    return first < 0xc0 ? 1 : first < 0xe0 ? 2 : first < 0xf0 ? 3 : 4;
}

json_t *json_text(const char *text)
{
    json_t *string = json_string(text ? text : "");
    if (string || !text)
        return string;
    struct text mended = {0};
    while (*text) {
        size_t length = strnlen(text, sequence_length((unsigned char)*text));
        json_t *character = json_stringn(text, length);
        if (character)
            text_append(&mended, text, length);
        else
            text_append_string(&mended, "\xef\xbf\xbd");
        text += character ? length : 1;
        json_decref(character);
    }
    string = json_string(text_string(&mended));
    text_free(&mended);
    return string;
}

json_t *json_measure(double number)
{
    double rounded = round(number * 1e6) / 1e6;
    return json_real(isfinite(rounded) ? rounded : 0);
}

json_t *json_count(uint64_t count)
{
    return json_integer((json_int_t)min_u64(count, INT64_MAX));
}

const char *json_text_at(const json_t *object, const char *key)
{
    const char *text = json_string_value(json_object_get(object, key));
    return text ? text : "";
}

double json_number_at(const json_t *object, const char *key)
{
    return json_number_value(json_object_get(object, key));
}

uint64_t json_count_at(const json_t *object, const char *key)
{
    json_int_t count = json_integer_value(json_object_get(object, key));
    return count > 0 ? (uint64_t)count : 0;
}

bool json_store(const char *path, const char *member, json_t *content, struct failure *failure)
{
    json_t *whole = json_pack("{si sO}", "format", STORED_FORMAT, member, content);
    char *text = json_dumps(whole, JSON_INDENT(1));
    bool stored = text ? small_file_replace(path, text, failure) : fail(failure, "out of memory");
    free(text);
    json_decref(whole);
    return stored;
}

json_t *json_load_stored(const char *path, const char *member)
{
    json_error_t error;
    json_t *whole = json_load_file(path, 0, &error), *content = NULL;
    if (json_count_at(whole, "format") == STORED_FORMAT)
        content = json_incref(json_object_get(whole, member));
    else if (whole || json_error_code(&error) != json_error_cannot_open_file)
        log_warning("%s is ignored: %s", path, whole ? "its format is unknown" : error.text);
    json_decref(whole);
    return content;
}

char *json_line(const json_t *json)
{
    return json_dumps(json, JSON_COMPACT | JSON_ENCODE_ANY | JSON_REAL_PRECISION(15));
}
