/* DASH manifests: periods, their representations, and the tracks that run through them. Every
 * representation belongs to exactly one track, so that no segment is two titles'. */
#include "media/playlist/mpd.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { PERIODS_MAX = 1000, LANGUAGE_MAX = 16 };

/* A representation of the period in hand. */
struct offer {
    struct mpd_representation representation;
    char *base;
    enum track_kind kind;
    const char *language;
    uint64_t width, height;
    bool is_main;
    struct playlist_track *track;
};

struct manifest {
    struct playlist_draft *draft;
    struct offer offers[PLAYLIST_TRACKS_MAX];
    size_t offer_count;
    struct offer firsts[PLAYLIST_TRACKS_MAX]; /* what began each track */
    bool is_taken[PLAYLIST_TRACKS_MAX];       /* in this period */
};

/* An element's base URL, for the caller to free. Of several, players try the first. */
static char *base_of(struct playlist_draft *draft, const char *above, const xmlNode *element)
{
    const xmlNode *node = xml_child(element, "BaseURL");
    char *reference = node ? xml_content(node) : strdup("");
    if (!reference) {
        failure_set(draft->failure, "out of memory");
        return NULL;
    }
    char *base = playlist_resolve(draft, above, reference);
    free(reference);
    return base;
}

/* A representation's attribute may be its set's. */
static const xmlNode *holder_of(const xmlNode *representation, const char *name)
{
    return xml_attribute(representation, name) ? representation : representation->parent;
}

static enum track_kind kind_of(const xmlNode *node)
{
    const char *type = xml_attribute(holder_of(node, "mimeType"), "mimeType");
    if (!type)
        type = xml_attribute(node->parent, "contentType");
    if (!type || starts_with(type, "video"))
        return TRACK_VIDEO;
    return starts_with(type, "audio") ? TRACK_AUDIO : TRACK_TEXT;
}

static bool read_representation(struct manifest *manifest, const xmlNode *node, const char *base,
                                struct mpd_scheme scheme, bool is_main)
{
    struct failure *failure = manifest->draft->failure;
    if (manifest->offer_count == PLAYLIST_TRACKS_MAX)
        return fail(failure, "the playlist has more than %d renditions", PLAYLIST_TRACKS_MAX);
    const char *id = xml_attribute(node, "id"), *language = xml_attribute(node->parent, "lang");
    struct offer *offer = &manifest->offers[manifest->offer_count++];
    *offer = (struct offer){.base = base_of(manifest->draft, base, node),
                            .kind = kind_of(node),
                            .language = language ? language : "",
                            .is_main = is_main};
    offer->representation = (struct mpd_representation){
        .id = id ? id : "", .base = offer->base, .scheme = mpd_inherit(scheme, node)};
    return offer->base &&
           xml_number(node, "bandwidth", &offer->representation.bandwidth, failure) &&
           xml_number(holder_of(node, "width"), "width", &offer->width, failure) &&
           xml_number(holder_of(node, "height"), "height", &offer->height, failure);
}

static bool read_set(struct manifest *manifest, const xmlNode *set, const char *above,
                     struct mpd_scheme scheme)
{
    const char *role = xml_attribute(xml_child(set, "Role"), "value");
    char *base = base_of(manifest->draft, above, set);
    bool valid = base;
    scheme = mpd_inherit(scheme, set);
    for (const xmlNode *node = xml_child(set, "Representation"); valid && node;
         node = xml_next(node, "Representation"))
        valid = read_representation(manifest, node, base, scheme, role && !strcmp(role, "main"));
    free(base);
    return valid;
}

/* Gives the offer the free track that is most like it, if any is. A track that is one indexed file
 * cannot go on in another. */
static void match(struct manifest *manifest, struct offer *offer, bool by_id)
{
    struct playlist *playlist = manifest->draft->playlist;
    const struct mpd_representation *wanted = &offer->representation;
    if (offer->track || mpd_needs_index(&wanted->scheme))
        return;
    double least = INFINITY;
    for (size_t i = 0; i < playlist->track_count; i++) {
        const struct offer *first = &manifest->firsts[i];
        double distance = fabs((double)first->representation.bandwidth - (double)wanted->bandwidth);
        if (manifest->is_taken[i] || playlist->tracks[i].needs_index ||
            first->kind != offer->kind || distance >= least ||
            (by_id && strncmp(first->representation.id, wanted->id, PLAYLIST_NAME_MAX) != 0))
            continue;
        if (*first->language && *offer->language &&
            strncmp(first->language, offer->language, LANGUAGE_MAX) != 0)
            continue;
        least = distance;
        offer->track = &playlist->tracks[i];
    }
    if (offer->track)
        manifest->is_taken[offer->track - playlist->tracks] = true;
}

static bool begin_track(struct manifest *manifest, struct offer *offer)
{
    const char *id = offer->representation.id;
    struct playlist_track *track = playlist_add_track(manifest->draft, *id ? id : "unnamed");
    if (!track)
        return false;
    track->kind = offer->kind;
    track->bandwidth = offer->representation.bandwidth;
    track->width = (unsigned)min_u64(offer->width, UINT16_MAX);
    track->height = (unsigned)min_u64(offer->height, UINT16_MAX);
    manifest->firsts[track - manifest->draft->playlist->tracks] = *offer;
    offer->track = track;
    return true;
}

static bool extend_tracks(struct manifest *manifest, struct mpd_times times)
{
    memset(manifest->is_taken, 0, sizeof manifest->is_taken);
    for (size_t i = 0; i < manifest->offer_count; i++)
        match(manifest, &manifest->offers[i], true);
    for (size_t i = 0; i < manifest->offer_count; i++)
        match(manifest, &manifest->offers[i], false);
    for (size_t i = 0; i < manifest->offer_count; i++) {
        struct offer *offer = &manifest->offers[i];
        if ((!offer->track && !begin_track(manifest, offer)) ||
            !mpd_list_segments(manifest->draft, offer->track, &offer->representation, times))
            return false;
    }
    return true;
}

static bool read_period(struct manifest *manifest, const xmlNode *period, const char *above,
                        struct mpd_times times)
{
    char *base = base_of(manifest->draft, above, period);
    struct mpd_scheme scheme = mpd_inherit((struct mpd_scheme){0}, period);
    bool valid = base;
    for (const xmlNode *set = xml_child(period, "AdaptationSet"); valid && set;
         set = xml_next(set, "AdaptationSet"))
        valid = read_set(manifest, set, base, scheme);
    valid = valid && extend_tracks(manifest, times);
    while (manifest->offer_count)
        free(manifest->offers[--manifest->offer_count].base);
    free(base);
    return valid;
}

/* `whole` is counted from the start of the presentation. */
static bool read_periods(struct manifest *manifest, const xmlNode *root, const char *base,
                         struct mpd_times whole)
{
    struct failure *failure = manifest->draft->failure;
    double start = 0;
    size_t count = 0;
    for (const xmlNode *period = xml_child(root, "Period"), *next; period; period = next) {
        next = xml_next(period, "Period");
        double end = next ? INFINITY : whole.end, duration = NAN;
        if (++count > PERIODS_MAX)
            return fail(failure, "the MPD has more than %d periods", PERIODS_MAX);
        if (!xml_duration(period, "start", &start, failure) ||
            !xml_duration(next, "start", &end, failure) ||
            !xml_duration(period, "duration", &duration, failure))
            return false;
        if (isinf(start))
            start = 0; /* nothing says; only a timeline or a list can describe such a period */
        end = isnan(duration) ? end : start + duration;
        if (!read_period(manifest, period, base,
                         (struct mpd_times){fmax(end - start, 0), whole.now - start, whole.depth}))
            return false;
        start = end;
    }
    return true;
}

/* Video or audio with nothing beside it is all that a player needs. */
static void settle_kinds(const struct manifest *manifest)
{
    struct playlist *playlist = manifest->draft->playlist;
    struct playlist_track *audio = NULL;
    bool has_video = false, has_main = false;
    for (size_t i = 0; i < playlist->track_count; i++) {
        struct playlist_track *track = &playlist->tracks[i];
        has_video |= track->kind == TRACK_VIDEO;
        if (track->kind == TRACK_AUDIO && (!audio || (manifest->firsts[i].is_main && !has_main))) {
            audio = track;
            has_main = manifest->firsts[i].is_main;
        }
    }
    if (audio && has_video) {
        audio->is_default = true;
        return;
    }
    for (size_t i = 0; i < playlist->track_count; i++)
        if (playlist->tracks[i].kind != TRACK_TEXT)
            playlist->tracks[i].kind = TRACK_WHOLE;
}

static double longest_segment(const struct playlist *playlist)
{
    double longest = playlist->target_duration;
    for (size_t i = 0; i < playlist->track_count; i++) {
        const struct playlist_track *track = &playlist->tracks[i];
        for (size_t k = 0; track->kind != TRACK_TEXT && k < track->piece_count; k++)
            longest = fmax(longest, track->pieces[k].duration);
    }
    return longest;
}

static bool read_manifest(struct manifest *manifest, const xmlNode *root, const char *base,
                          double now)
{
    struct playlist *playlist = manifest->draft->playlist;
    struct failure *failure = manifest->draft->failure;
    const char *type = xml_attribute(root, "type");
    playlist->is_live = type && strcmp(type, "dynamic") == 0;
    struct mpd_times whole = {INFINITY, INFINITY, INFINITY};
    double began = 0, update_period = INFINITY;
    if (!xml_duration(root, "mediaPresentationDuration", &whole.end, failure))
        return false;
    if (playlist->is_live) {
        if (!xml_date(root, "availabilityStartTime", &began, failure) ||
            !xml_duration(root, "timeShiftBufferDepth", &whole.depth, failure) ||
            !xml_duration(root, "minimumUpdatePeriod", &update_period, failure))
            return false;
        whole.now = now - began;
    }
    if (!read_periods(manifest, root, base, whole))
        return false;
    settle_kinds(manifest);
    double longest = longest_segment(playlist);
    playlist->target_duration = fmin(longest, update_period);
    return playlist->track_count || fail(failure, "the playlist lists nothing to play");
}

bool playlist_parse_dash(struct playlist_draft *draft, const char *text, size_t length,
                         const char *url, double now)
{
    struct manifest *manifest = calloc(1, sizeof *manifest);
    if (!manifest)
        return fail(draft->failure, "out of memory");
    manifest->draft = draft;
    xmlDoc *document = xml_read_mpd(text, length, draft->failure);
    char *base = document ? base_of(draft, url, xmlDocGetRootElement(document)) : NULL;
    bool valid = base && read_manifest(manifest, xmlDocGetRootElement(document), base, now);
    free(base);
    xmlFreeDoc(document);
    free(manifest);
    return valid;
}
