/* Which tracks a viewer plays, and how they share the viewer's cutoff. */
#include "media/playlist/private.h"

#include <string.h>
#include <strings.h>

enum { AUDIO_RATE_MAX = 192000, NAMES_LISTED_MAX = 16 };

uint64_t playlist_share_of_cutoff(enum track_kind kind, uint64_t cutoff)
{
    uint64_t audio = min_u64(cutoff / 8, AUDIO_RATE_MAX);
    const uint64_t shares[] = {[TRACK_WHOLE] = cutoff,
                               [TRACK_VIDEO] = cutoff - audio,
                               [TRACK_AUDIO] = audio,
                               [TRACK_TEXT] = 0};
    return shares[kind];
}

double playlist_duration(const struct playlist_track *track)
{
    double duration = 0;
    for (size_t i = 0; i < track->piece_count; i++)
        duration += track->pieces[i].duration;
    return duration;
}

/* One that has no picture where another has, or that only some periods have, is nobody's choice. */
static bool outranks(const struct playlist_track *a, const struct playlist_track *b,
                     bool wants_worst)
{
    double a_lasts = playlist_duration(a), b_lasts = playlist_duration(b);
    if (!a->height != !b->height)
        return a->height;
    if (a_lasts > 0 && b_lasts > 0 && (a_lasts > 2 * b_lasts || b_lasts > 2 * a_lasts))
        return a_lasts > b_lasts;
    if (a->bandwidth != b->bandwidth)
        return (a->bandwidth < b->bandwidth) == wants_worst;
    return a->height != b->height && (a->height < b->height) == wants_worst;
}

/* With a height of 0, any will do. */
static const struct playlist_track *pick(const struct playlist *playlist, uint64_t height,
                                         bool wants_worst)
{
    const struct playlist_track *best = NULL;
    for (size_t i = 0; i < playlist->track_count; i++) {
        const struct playlist_track *track = &playlist->tracks[i];
        if ((track->kind == TRACK_WHOLE || track->kind == TRACK_VIDEO) &&
            (!height || track->height == height) && (!best || outranks(track, best, wants_worst)))
            best = track;
    }
    return best;
}

static const struct playlist_track *find(const struct playlist *playlist, const char *choice)
{
    if (strcasecmp(choice, "best") == 0 || strcasecmp(choice, "worst") == 0)
        return pick(playlist, 0, strcasecmp(choice, "worst") == 0);
    for (size_t i = 0; i < playlist->track_count; i++)
        if (strcmp(playlist->tracks[i].name, choice) == 0)
            return &playlist->tracks[i];
    uint64_t height;
    if (playlist_take_number(&choice, &height) && height && strcasecmp(choice, "p") == 0)
        return pick(playlist, height, false);
    return NULL;
}

static bool goes_with(const struct playlist_track *audio, const struct playlist_track *video)
{
    return audio->kind == TRACK_AUDIO && audio->is_default &&
           strcmp(audio->group ? audio->group : "", video->group ? video->group : "") == 0;
}

static bool refuse(const struct playlist *playlist, const char *choice, struct failure *failure)
{
    struct text names = {0};
    for (size_t i = 0; i < min_u64(playlist->track_count, NAMES_LISTED_MAX); i++) {
        const struct playlist_track *track = &playlist->tracks[i];
        text_append_string(&names, *track->name ? ", " : "");
        text_append_printable(&names, track->name);
        if (track->height && playlist->format == PLAYLIST_DASH)
            text_printf(&names, " (%up)", track->height);
    }
    failure_set(failure, "there is no rendition '%.100s'; choose from best, worst, all%s%s", choice,
                text_string(&names), playlist->track_count > NAMES_LISTED_MAX ? " and more" : "");
    text_free(&names);
    return false;
}

bool playlist_choose(const struct playlist *playlist, const char *choice, bool *chosen,
                     struct failure *failure)
{
    choice = choice ? choice : "best";
    bool wants_all = strcasecmp(choice, "all") == 0;
    const struct playlist_track *lead = find(playlist, choice);
    if (!lead && !wants_all)
        return refuse(playlist, choice, failure);
    bool needs_audio = lead && lead->kind == TRACK_VIDEO;
    for (size_t i = 0; i < playlist->track_count; i++) {
        bool is_its_audio = needs_audio && goes_with(&playlist->tracks[i], lead);
        needs_audio &= !is_its_audio;
        chosen[i] = wants_all || is_its_audio || &playlist->tracks[i] == lead;
    }
    return true;
}
