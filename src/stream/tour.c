#include "stream/tour.h"

#include "stream/atlas.h"
#include "stream/entry.h"
#include "stream/programme.h"
#include "stream/rendition.h"
#include "stream/shelter.h"

enum { PLAYLIST_STOP = 'P', SEGMENT_STOP = 'S', ROUNDS_MAX = 2 };

static void add_stop(struct tour *tour, char kind, const char *target)
{
    text_append(&tour->stops, &kind, 1);
    text_append(&tour->stops, target, strlen(target) + 1);
}

static void add_part(struct tour *tour, const struct part *part)
{
    add_stop(tour, SEGMENT_STOP, part->target ? part->target : part->key);
}

static bool add_lead(struct tour *tour, struct hub *hub, const struct programme_lead *lead,
                     struct failure *failure)
{
    const struct course *course = lead->course ? atlas_recall(hub, lead->course) : NULL;
    if (!lead->target && !course)
        return fail(failure, "it leads to nothing at a configured origin");
    if (lead->target && ++tour->playlists > PLAYLIST_TRACKS_MAX)
        return fail(failure, "it leads to more than %d playlists", PLAYLIST_TRACKS_MAX);
    if (lead->target)
        add_stop(tour, PLAYLIST_STOP, lead->target);
    for (size_t i = 0; course && i < course->part_count; i++)
        add_part(tour, &course->parts[i]);
    return !tour->stops.failed || fail(failure, "out of memory");
}

bool tour_add_playlist(struct tour *tour, const struct title *title, const char *choice,
                       struct failure *failure)
{
    const struct programme *programme = title->programme;
    bool chosen[PLAYLIST_TRACKS_MAX];
    if (!programme || !programme->leads)
        return fail(failure, "%s",
                    title->reason ? title->reason : "the playlist could not be read");
    if (programme->playlist.is_live)
        return fail(failure, "a live stream cannot be staged");
    if (!playlist_choose(&programme->playlist, choice, chosen, failure))
        return false;
    for (size_t i = 0; i < programme->playlist.track_count; i++) {
        if (chosen[i] && !add_lead(tour, title->hub, &programme->leads[i], failure))
            return false;
    }
    return true;
}

void tour_add_missing(struct tour *tour, const struct title *rendition, uint64_t before)
{
    struct extents missing = {0};
    size_t next_part = 0;
    bool is_listed = entry_list_missing(rendition, &missing);
    for (size_t i = 0; is_listed && i < missing.count && missing.items[i].start < before; i++) {
        size_t part = missing.items[i].start / PART_SPAN;
        if (part >= next_part)
            add_part(tour, &rendition->course->parts[part]);
        next_part = part + 1;
    }
    extents_free(&missing);
}

static size_t count_renditions(const struct tour *tour)
{
    return tour->renditions.length / sizeof(struct title *);
}

static struct title *rendition_at(const struct tour *tour, size_t index)
{
    return ((struct title **)tour->renditions.data)[index];
}

const char *tour_next(struct tour *tour)
{
    if (tour->next >= tour->stops.length || tour->stops.failed) {
        for (size_t i = 0; i < count_renditions(tour); i++)
            rendition_catch_up(rendition_at(tour, i));
        return NULL;
    }
    const char *stop = tour->stops.data + tour->next;
    tour->next += strlen(stop) + 1;
    tour->is_at_segment = *stop == SEGMENT_STOP;
    return stop + 1;
}

void tour_note_rendition(struct tour *tour, struct title *rendition)
{
    for (size_t i = 0; i < count_renditions(tour); i++) {
        if (rendition_at(tour, i) == rendition)
            return;
    }
    text_append(&tour->renditions, &rendition, sizeof(struct title *));
    if (!tour->renditions.failed)
        title_hold(rendition)->tours++;
}

bool tour_progress(const struct tour *tour, uint64_t *done, uint64_t *total)
{
    if (count_renditions(tour) == 0)
        return false;
    *done = *total = 0;
    for (size_t i = 0; i < count_renditions(tour); i++) {
        const struct title *rendition = rendition_at(tour, i);
        struct cache_usage held =
            rendition->entry ? cache_title_usage(rendition->entry) : (struct cache_usage){0};
        *done += held.header + held.staged;
        *total += rendition->spread->header.bytes + rendition->spread->staged.bytes;
    }
    return true;
}

void tour_list_wards(const struct tour *tour, struct text *wards)
{
    for (size_t i = 0; i < count_renditions(tour); i++)
        shelter_list_ward(rendition_at(tour, i), wards);
}

bool tour_is_staged(const struct tour *tour)
{
    for (size_t i = 0; i < count_renditions(tour); i++) {
        if (!entry_is_staged(rendition_at(tour, i)))
            return false;
    }
    return true;
}

void tour_go_round_again(struct tour *tour)
{
    if (++tour->rounds >= ROUNDS_MAX)
        return;
    for (size_t i = 0; i < count_renditions(tour); i++) {
        if (rendition_at(tour, i)->entry)
            tour_add_missing(tour, rendition_at(tour, i), UINT64_MAX);
    }
}

void tour_free(struct tour *tour)
{
    for (size_t i = 0; i < count_renditions(tour); i++) {
        struct title *rendition = rendition_at(tour, i);
        rendition->tours--;
        rendition_catch_up(rendition);
        rendition->saved_at = 0; /* so that the sizes that it has learnt are recorded now */
        title_changed(rendition);
        title_release(rendition);
    }
    text_free(&tour->renditions);
    text_free(&tour->stops);
    *tour = (struct tour){0};
}
