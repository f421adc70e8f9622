/* A course has two sets of offsets. Staging and the admin see its segments laid end to end, like a
 * file's frames; the engine sees them spread out, each part at a multiple of PART_SPAN. */
#include "stream/course.h"

#include <stdio.h>
#include <stdlib.h>

#define INIT_GUESS KIB
#define RATE_GUESS 125000.0 /* bytes a second, with nothing at all to go by */

/* 0 if it is not known. */
static uint64_t known_size(const struct course *course, const struct stretch *stretch)
{
    uint64_t part_size = course->parts[stretch->part].size;
    if (stretch->range.end == UINT64_MAX)
        return part_size - min_u64(part_size, stretch->range.start);
    uint64_t end = min_u64(stretch->range.end, part_size ? part_size : PART_SPAN);
    return extent_length((struct extent){stretch->range.start, end});
}

bool course_knows_all_sizes(const struct course *course)
{
    for (size_t i = 0; i < course->stretch_count; i++) {
        if (course->stretches[i].range.end == UINT64_MAX &&
            !course->parts[course->stretches[i].part].size)
            return false;
    }
    return !course->needs_index;
}

static double usual_rate(const struct course *course)
{
    double bytes = 0, seconds = 0;
    for (size_t i = 0; i < course->stretch_count; i++) {
        const struct stretch *stretch = &course->stretches[i];
        if (stretch->is_init || !known_size(course, stretch))
            continue;
        bytes += (double)known_size(course, stretch);
        seconds += stretch->duration;
    }
    if (seconds > 0)
        return bytes / seconds;
    return course->bandwidth ? (double)course->bandwidth / 8 : RATE_GUESS;
}

bool course_list_frames(struct course *course, struct frame_table *table)
{
    double rate = usual_rate(course), time = 0;
    *table = (struct frame_table){0};
    snprintf(table->format, sizeof table->format, course->format == PLAYLIST_DASH ? "dash" : "hls");
    for (size_t i = 0; i < course->stretch_count; i++) {
        struct stretch *stretch = &course->stretches[i];
        double size = (double)known_size(course, stretch);
        if (size == 0)
            size = stretch->is_init ? INIT_GUESS : rate * stretch->duration;
        struct frame frame = {table->file_size, time, (uint32_t)fmin(fmax(size, 1), UINT32_MAX),
                              true};
        if (!stretch->is_init && !frames_append(table, frame)) {
            frames_free(table);
            return false;
        }
        stretch->place = (struct extent){frame.offset, frame.offset + frame.size};
        stretch->time = time;
        table->file_size = stretch->place.end;
        time += stretch->duration;
        if (!stretch->is_init)
            table->last_duration = stretch->duration;
    }
    return true;
}

/* Adds what `from` has within `source` to `to`, moved so that `source` starts at `start`. */
static bool transfer(const struct extents *from, struct extent source, struct extents *to,
                     uint64_t start)
{
    for (size_t i = extents_seek(from, source.start);
         i < from->count && from->items[i].start < source.end; i++) {
        struct extent run = extent_overlap(from->items[i], source);
        uint64_t moved = start + (run.start - source.start);
        if (!extents_add(to, (struct extent){moved, moved + extent_length(run)}))
            return false;
    }
    return true;
}

static bool spread_stretch(const struct course *course, size_t index, struct plan *plan,
                           struct plan *spread)
{
    const struct stretch *stretch = &course->stretches[index];
    struct extent place = stretch->place;
    uint64_t start = course_spread_stretch(course, index).start;
    place.end =
        min_u64(place.end, place.start + extent_length(course_spread_stretch(course, index)));
    if (stretch->is_init)
        return transfer(&plan->header, place, &spread->header, start);
    if (course->parts[stretch->part].is_whole && !extents_add(&plan->staged, place))
        return false;
    /* Units must be in the order of their offsets, which a segment that comes twice is not. */
    if (spread->unit_count == 0 || start > spread->units[spread->unit_count - 1].offset) {
        spread->units[spread->unit_count++] = (struct plan_unit){start, stretch->time};
        spread->frames_end = start + extent_length(place);
    }
    return transfer(&plan->staged, place, &spread->staged, start);
}

struct plan *course_spread_plan(const struct course *course, struct plan *plan)
{
    struct plan *spread = malloc(sizeof *spread);
    if (!spread)
        return NULL;
    *spread = *plan;
    spread->header = spread->staged = (struct extents){0};
    spread->units = calloc(course->stretch_count + 1, sizeof *spread->units);
    spread->unit_count = spread->frames_end = 0;
    spread->file_size = course->part_count * PART_SPAN;
    bool is_done = spread->units;
    for (size_t i = 0; is_done && i < course->stretch_count; i++)
        is_done = spread_stretch(course, i, plan, spread);
    spread->unit_count = max_u64(spread->unit_count, 1);
    if (is_done && extents_subtract(&spread->staged, &spread->header))
        return spread;
    plan_free(spread);
    return NULL;
}

bool course_gather_extents(const struct course *course, const struct extents *spread,
                           struct extents *gathered)
{
    for (size_t i = 0; i < course->stretch_count; i++) {
        struct extent place = course->stretches[i].place, source = course_spread_stretch(course, i);
        source.end = min_u64(source.end, source.start + extent_length(place));
        if (!transfer(spread, source, gathered, place.start))
            return false;
    }
    return true;
}
