#include "stream/course.h"

#include "base/codec.h"

#include <stdlib.h>

enum { ENCODING = 1 };

struct course *course_create(struct hub *hub, size_t parts_max)
{
    struct course *course = calloc(1, sizeof *course);
    struct part *parts = calloc(parts_max + 1, sizeof *parts);
    if (!course || !parts) {
        free(course);
        free(parts);
        return NULL;
    }
    course->hub = hub;
    course->parts = parts;
    return course;
}

size_t course_add_part(struct course *course, const char *key, const char *target)
{
    struct part *part = &course->parts[course->part_count];
    *part = (struct part){.course = course, .key = strdup(key), .first_stretch = SIZE_MAX};
    if (!part->key)
        return SIZE_MAX;
    if (target && strcmp(target, key) != 0)
        part->target = strdup(target);
    return course->part_count++;
}

bool course_add_stretch(struct course *course, struct stretch stretch)
{
    if (stretch.part >= course->part_count || course->stretch_count >= PLAYLIST_PIECES_MAX)
        return false;
    if (course->stretch_count == course->stretch_capacity) {
        size_t capacity = 2 * course->stretch_capacity + 8;
        struct stretch *grown = reallocarray(course->stretches, capacity, sizeof *grown);
        if (!grown)
            return false;
        course->stretches = grown;
        course->stretch_capacity = capacity;
    }
    struct part *part = &course->parts[stretch.part];
    part->first_stretch = min_u64(part->first_stretch, course->stretch_count);
    part->last_stretch = course->stretch_count;
    course->stretches[course->stretch_count++] = stretch;
    return true;
}

void course_add_name(struct course *course, const char *name)
{
    size_t place = 0;
    for (; place < COURSE_NAMES_MAX && course->names[place]; place++) {
        if (strcmp(course->names[place], name) == 0)
            return;
    }
    if (place == COURSE_NAMES_MAX)
        free(course->names[--place]);
    course->names[place] = strdup(name);
    course->edition++;
}

void course_free(struct course *course)
{
    if (!course)
        return;
    for (size_t i = 0; i < course->part_count; i++) {
        free(course->parts[i].key);
        free(course->parts[i].target);
    }
    for (size_t i = 0; i < COURSE_NAMES_MAX; i++)
        free(course->names[i]);
    free(course->parts);
    free(course->stretches);
    free(course);
}

bool course_is_named(const struct course *course, const char *key, bool is_prefix)
{
    size_t length = strlen(key);
    const char *endings = strchr(key, '?') ? "#" : "#?";
    for (size_t i = 0; i < COURSE_NAMES_MAX && course->names[i]; i++) {
        const char *name = course->names[i];
        if (starts_with(name, key) && (is_prefix || !name[length] || strchr(endings, name[length])))
            return true;
    }
    return false;
}

size_t course_stretch_at(const struct course *course, size_t part, uint64_t offset)
{
    size_t low = course->parts[part].first_stretch, high = course->parts[part].last_stretch;
    if (course->stretches[low].range.end == UINT64_MAX)
        return low;
    while (low < high) {
        size_t middle = high - (high - low) / 2;
        const struct stretch *stretch = &course->stretches[middle];
        if (stretch->part != part || stretch->range.start <= offset)
            low = middle;
        else
            high = middle - 1;
    }
    return low;
}

struct extent course_spread_stretch(const struct course *course, size_t stretch)
{
    const struct stretch *it = &course->stretches[stretch];
    uint64_t base = it->part * PART_SPAN;
    return (struct extent){base + min_u64(it->range.start, PART_SPAN),
                           base + min_u64(it->range.end, PART_SPAN)};
}

static void encode_string(struct text *out, const char *string)
{
    encode_number(out, strlen(string));
    text_append_string(out, string);
}

static char *decode_string(struct decoder *in)
{
    uint64_t length = decode_number(in);
    in->failed |= length > (uint64_t)(in->end - in->at);
    char *string = in->failed ? NULL : strndup((const char *)in->at, length);
    in->failed |= !string;
    in->at += in->failed ? 0 : length;
    return string;
}

void course_encode(const struct course *course, struct text *out)
{
    const uint64_t numbers[] = {ENCODING,       course->part_count,  course->digest,
                                course->format, course->kind,        course->bandwidth,
                                course->family, course->needs_index, course->stretch_count};
    for (size_t i = 0; i < COUNT_OF(numbers); i++)
        encode_number(out, numbers[i]);
    encode_real(out, course->latency);
    for (size_t i = 0; i < COURSE_NAMES_MAX; i++)
        encode_string(out, course->names[i] ? course->names[i] : "");
    for (size_t i = 0; i < course->part_count; i++) {
        encode_string(out, course->parts[i].key);
        encode_number(out, course->parts[i].size << 1 | course->parts[i].is_whole);
    }
    for (size_t i = 0; i < course->stretch_count; i++) {
        const struct stretch *stretch = &course->stretches[i];
        encode_number(out, stretch->part << 1 | stretch->is_init);
        encode_number(out, stretch->range.start);
        encode_number(out, stretch->range.end + 1); /* which makes a whole part one byte */
        encode_real(out, stretch->duration);
    }
}

static void decode_parts(struct decoder *in, struct course *course, size_t count)
{
    for (size_t i = 0; i < COURSE_NAMES_MAX; i++) {
        char *name = decode_string(in);
        if (name && *name)
            course_add_name(course, name);
        free(name);
    }
    for (size_t i = 0; i < count && !in->failed; i++) {
        char *key = decode_string(in);
        uint64_t size = decode_number(in);
        in->failed |= !key || key[0] != '/' || size / 2 > PART_SPAN ||
                      course_add_part(course, key, NULL) == SIZE_MAX;
        course->parts[i].size = size >> 1;
        course->parts[i].is_whole = size & 1;
        free(key);
    }
}

static void decode_stretches(struct decoder *in, struct course *course, uint64_t count)
{
    for (uint64_t i = 0; i < count && !in->failed; i++) {
        uint64_t part = decode_number(in);
        struct stretch stretch = {.part = part >> 1, .is_init = part & 1};
        stretch.range.start = decode_number(in);
        stretch.range.end = decode_number(in) - 1;
        stretch.duration = decode_real(in);
        in->failed |= !extent_length(stretch.range) || !isfinite(stretch.duration) ||
                      stretch.duration < 0 || !course_add_stretch(course, stretch);
    }
    for (size_t i = 0; i < course->part_count; i++)
        in->failed |= course->parts[i].first_stretch == SIZE_MAX;
}

struct course *course_decode(struct hub *hub, const void *data, size_t length)
{
    struct decoder in = decoder_over(data, length);
    uint64_t encoding = decode_number(&in), part_count = decode_number(&in);
    if (encoding != ENCODING || part_count == 0 ||
        part_count > min_u64(length, PLAYLIST_PIECES_MAX))
        return NULL;
    struct course *course = course_create(hub, part_count);
    if (!course)
        return NULL;
    course->digest = decode_number(&in);
    course->format = decode_number(&in) == PLAYLIST_DASH ? PLAYLIST_DASH : PLAYLIST_HLS;
    course->kind = (enum track_kind)min_u64(decode_number(&in), TRACK_TEXT);
    course->bandwidth = decode_number(&in);
    course->family = decode_number(&in);
    course->needs_index = decode_number(&in);
    uint64_t stretch_count = decode_number(&in);
    course->latency = decode_real(&in);
    in.failed |= !isfinite(course->latency) || course->latency < 0;
    decode_parts(&in, course, part_count);
    decode_stretches(&in, course, stretch_count);
    if (!in.failed && course->names[0])
        return course;
    course_free(course);
    return NULL;
}
