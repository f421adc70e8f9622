/* HLS master playlists: the variants, and the audio, subtitles and other angles beside them. */
#include "media/playlist/m3u.h"
#include "media/playlist/private.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { ENTRIES_MAX = 4096 }; /* several may name one rendition */

struct master {
    struct playlist_draft *draft;
    const char *url;
    struct text scratch;
    size_t entries;
    bool has_pictures;
    struct m3u_part angles[PLAYLIST_TRACKS_MAX]; /* each variant's group of videos */
    bool has_sound_within[PLAYLIST_TRACKS_MAX];  /* its default audio has no playlist of its own */
};

static bool has_group(const struct playlist_track *track, struct m3u_part group)
{
    return track->group && m3u_is(group, track->group);
}

static bool set_group(struct master *master, struct playlist_track *track, struct m3u_part group)
{
    free(track->group);
    track->group = group.start ? strndup(group.start, group.length) : NULL;
    return track->group || !group.start || fail(master->draft->failure, "out of memory");
}

/* The track at this address: an earlier one, or else a new one with this name. */
static struct playlist_track *track_at(struct master *master, struct m3u_part address,
                                       const char *name, bool *is_new)
{
    struct playlist *playlist = master->draft->playlist;
    if (++master->entries > ENTRIES_MAX) {
        failure_set(master->draft->failure, "the playlist has more than %d entries", ENTRIES_MAX);
        return NULL;
    }
    char *url = playlist_resolve(master->draft, master->url, m3u_string(address, &master->scratch));
    if (!url)
        return NULL;
    size_t index = 0;
    while (index < playlist->track_count && strcmp(playlist->tracks[index].url, url) != 0)
        index++;
    *is_new = index == playlist->track_count;
    struct playlist_track *track =
        *is_new ? playlist_add_track(master->draft, name) : &playlist->tracks[index];
    if (track && *is_new)
        track->url = url;
    else
        free(url);
    return track;
}

static bool read_variant(struct master *master, struct m3u_part attributes, struct m3u_part address)
{
    struct playlist *playlist = master->draft->playlist;
    uint64_t width = 0, height = 0, bandwidth = 0;
    const char *at = m3u_string(m3u_attribute(attributes, "RESOLUTION"), &master->scratch);
    if (!playlist_take_number(&at, &width) || *at++ != 'x' || !playlist_take_number(&at, &height) ||
        width > UINT16_MAX || height > UINT16_MAX)
        width = height = 0;
    at = m3u_string(m3u_attribute(attributes, "BANDWIDTH"), &master->scratch);
    if (!playlist_take_number(&at, &bandwidth))
        bandwidth = 0;

    char name[32];
    if (height)
        snprintf(name, sizeof name, "%up", (unsigned)height);
    else
        snprintf(name, sizeof name, "variant-%zu", playlist->track_count + 1);
    bool is_new;
    struct playlist_track *track = track_at(master, address, name, &is_new);
    if (!track || !is_new)
        return track;
    track->bandwidth = bandwidth;
    track->width = (unsigned)width;
    track->height = (unsigned)height;
    master->has_pictures |= height > 0;
    master->angles[track - playlist->tracks] = m3u_attribute(attributes, "VIDEO");
    return set_group(master, track, m3u_attribute(attributes, "AUDIO"));
}

/* Another angle is played as the variant that offers it is. */
static bool copy_variant(struct master *master, struct playlist_track *track, const char *angles)
{
    const struct playlist *playlist = master->draft->playlist;
    size_t index = 0;
    while (index < playlist->track_count && !m3u_is(master->angles[index], angles))
        index++;
    if (index == playlist->track_count)
        return true;
    const struct playlist_track *variant = &playlist->tracks[index];
    track->bandwidth = variant->bandwidth;
    track->width = variant->width;
    track->height = variant->height;
    return !variant->group ||
           set_group(master, track, (struct m3u_part){variant->group, strlen(variant->group)});
}

static bool read_alternative(struct master *master, struct m3u_part attributes)
{
    const struct playlist *playlist = master->draft->playlist;
    struct m3u_part type = m3u_attribute(attributes, "TYPE");
    struct m3u_part group = m3u_attribute(attributes, "GROUP-ID");
    struct m3u_part address = m3u_attribute(attributes, "URI");
    bool is_audio = m3u_is(type, "AUDIO");
    if (!address.length) {
        for (size_t i = 0; is_audio && i < playlist->track_count; i++)
            master->has_sound_within[i] |= has_group(&playlist->tracks[i], group);
        return true;
    }

    char name[2 * PLAYLIST_NAME_MAX];
    snprintf(name, sizeof name, "%s",
             m3u_string(m3u_attribute(attributes, "NAME"), &master->scratch));
    bool is_new;
    struct playlist_track *track = track_at(master, address, *name ? name : "unnamed", &is_new);
    /* A variant that is also some video's audio is mostly played as that. */
    if (!track || !(is_new || (is_audio && master->has_pictures && !track->height &&
                               track->kind == TRACK_WHOLE)))
        return track;
    if (m3u_is(type, "VIDEO"))
        return copy_variant(master, track, m3u_string(group, &master->scratch));
    track->kind = is_audio ? TRACK_AUDIO : TRACK_TEXT;
    track->is_default = is_audio && m3u_is(m3u_attribute(attributes, "DEFAULT"), "YES");
    return !is_audio || set_group(master, track, group);
}

/* Makes a variant a video if its audio is apart, and sees that its group then has a default. */
static void find_audio(struct playlist *playlist, struct playlist_track *variant, bool has_own)
{
    struct playlist_track *first = NULL;
    for (size_t i = 0; i < playlist->track_count; i++) {
        struct playlist_track *track = &playlist->tracks[i];
        if (track->kind != TRACK_AUDIO || !track->group ||
            strcmp(track->group, variant->group) != 0)
            continue;
        if (!first || (track->is_default && !first->is_default))
            first = track;
    }
    if (first && (first->is_default || !has_own)) {
        first->is_default = true;
        variant->kind = TRACK_VIDEO;
    }
}

static bool read_entries(struct master *master, struct m3u_reader *reader)
{
    struct m3u_reader start = *reader;
    struct m3u_part variant = {0};
    while (m3u_next(reader)) {
        struct m3u_part attributes = m3u_tag(reader->line, "#EXT-X-STREAM-INF");
        if (attributes.start) {
            variant = attributes;
        } else if (*reader->line.start != '#' && variant.start) {
            if (!read_variant(master, variant, reader->line))
                return false;
            variant.start = NULL;
        }
    }
    if (variant.start)
        return fail(master->draft->failure, "the playlist is cut short: a variant has no address");
    for (*reader = start; m3u_next(reader);) {
        struct m3u_part attributes = m3u_tag(reader->line, "#EXT-X-MEDIA");
        if (attributes.start && !read_alternative(master, attributes))
            return false;
    }
    return !master->scratch.failed || fail(master->draft->failure, "out of memory");
}

bool playlist_parse_master(struct playlist_draft *draft, const char *text, size_t length,
                           const char *url)
{
    struct master master = {.draft = draft, .url = url};
    struct m3u_reader reader = m3u_open(text, length);
    bool valid = read_entries(&master, &reader);
    text_free(&master.scratch);
    if (!valid)
        return fail(draft->failure, "line %zu: %s", reader.line_number, draft->failure->text);
    for (size_t i = 0; i < draft->playlist->track_count; i++) {
        struct playlist_track *track = &draft->playlist->tracks[i];
        if (track->kind == TRACK_WHOLE && track->group)
            find_audio(draft->playlist, track, master.has_sound_within[i]);
    }
    return true;
}
