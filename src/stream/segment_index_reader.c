/* The scout that completes the course of a DASH rendition that is one file, from its own index. */
#include "stream/scout.h"

#include "base/log.h"
#include "stream/examine.h"
#include "stream/rendition.h"

static bool read_exactly(void *scout, void *buffer, size_t length, uint64_t offset)
{
    for (size_t done = 0; done < length;) {
        ssize_t count = scout_read(scout, (char *)buffer + done, length - done, offset + done);
        if (count <= 0)
            return false;
        done += (size_t)count;
    }
    return true;
}

static bool copy_pieces(const struct course *course, struct playlist_track *track)
{
    *track = (struct playlist_track){.needs_index = true};
    for (size_t i = 0; i < course->stretch_count; i++) {
        const struct stretch *stretch = &course->stretches[i];
        struct playlist_piece piece = {strdup(course->parts[stretch->part].key), stretch->range,
                                       stretch->duration, stretch->is_init};
        if (!playlist_append(track, piece))
            return false;
    }
    return true;
}

static void complete_course(struct title *member, const struct playlist_track *track)
{
    struct course *course = member->rendition->course;
    course->needs_index = false;
    for (size_t i = course->stretch_count; i < track->piece_count; i++) {
        const struct playlist_piece *piece = &track->pieces[i];
        if (extent_length(piece->range))
            course_add_stretch(course, (struct stretch){.part = member->part,
                                                        .range = piece->range,
                                                        .duration = piece->duration,
                                                        .is_init = piece->is_init});
    }
}

/* All that follows its header is then one segment, due at once. */
static void do_without_index(struct title *member, const char *reason)
{
    struct course *course = member->rendition->course;
    struct extent rest = {course->stretches[course->stretch_count - 1].range.end, member->size};
    log_info("%s is held whole: %s", member->key, reason);
    course->needs_index = false;
    if (extent_length(rest))
        course_add_stretch(course, (struct stretch){.part = member->part, .range = rest});
}

void segment_index_scout(struct scout *scout)
{
    struct title *member = scout->title;
    struct playlist_track track = {0};
    struct failure failure;
    if (scout->deferral || !member->rendition || !member->rendition->course->needs_index)
        return;
    const struct title *rendition = member->rendition;
    uint64_t size = member->size;
    bool is_copied = copy_pieces(rendition->course, &track);
    hub_unlock(scout->hub);
    bool is_read = is_copied && playlist_read_index(&track, size, read_exactly, scout, &failure);
    hub_lock(scout->hub);
    if (is_copied && !scout->deferral && member->rendition == rendition &&
        rendition->course->needs_index) {
        if (is_read)
            complete_course(member, &track);
        else
            do_without_index(member, failure.text);
        rendition_plan(member->rendition);
        examine_offer_present(member);
    }
    playlist_free_track(&track);
}
