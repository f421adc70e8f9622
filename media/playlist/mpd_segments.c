/* The segments of one representation in one period: from a template, with or without a timeline,
 * from a list, or from one file. */
#include "media/playlist/mpd.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

/* Of a live stream whose segments are counted from the clock: an hour of two-second ones. */
enum { LIVE_WINDOW_MAX = 1800, WIDTH_MAX = 32 };

#define COUNT_MAX 0x1p53

struct lister {
    struct playlist_draft *draft;
    struct playlist_track *track;
    const struct mpd_representation *of;
    struct mpd_times times;
    struct text scratch;

    uint64_t timescale, time_offset;
    uint64_t number, time, last_number; /* of the next segment, and of the last if that is known */
    const xmlNode *url;                 /* in a list, its SegmentURL */
};

struct mpd_scheme mpd_inherit(struct mpd_scheme above, const xmlNode *element)
{
    static const char *const names[] = {"SegmentBase", "SegmentList", "SegmentTemplate"};
    struct mpd_scheme scheme = {0};
    for (unsigned kind = MPD_BASE; kind <= MPD_TEMPLATE; kind++) {
        const xmlNode *own = xml_child(element, names[kind]);
        if (own)
            scheme = (struct mpd_scheme){.kind = kind,
                                         .levels = {own},
                                         .timeline = xml_child(own, "SegmentTimeline"),
                                         .initialization = xml_child(own, "Initialization"),
                                         .first_url = xml_child(own, "SegmentURL")};
    }
    if (!scheme.levels[0])
        return above;
    if (scheme.kind == above.kind) {
        memcpy(&scheme.levels[1], above.levels, sizeof above.levels - sizeof(void *));
        scheme.timeline = scheme.timeline ? scheme.timeline : above.timeline;
        scheme.initialization =
            scheme.initialization ? scheme.initialization : above.initialization;
        scheme.first_url = scheme.first_url ? scheme.first_url : above.first_url;
    }
    return scheme;
}

/* The nearest level that has this attribute, or NULL. */
static const xmlNode *holder_of(const struct mpd_scheme *scheme, const char *name)
{
    for (size_t i = 0; i < MPD_LEVELS; i++)
        if (xml_attribute(scheme->levels[i], name))
            return scheme->levels[i];
    return NULL;
}

static const char *setting(const struct lister *lister, const char *name)
{
    return xml_attribute(holder_of(&lister->of->scheme, name), name);
}

static bool read_setting(const struct lister *lister, const char *name, uint64_t *number)
{
    return xml_number(holder_of(&lister->of->scheme, name), name, number, lister->draft->failure);
}

bool mpd_needs_index(const struct mpd_scheme *scheme)
{
    return scheme->kind == MPD_BASE && holder_of(scheme, "indexRange");
}

/* FIRST-LAST, or the whole file if the attribute is missing. */
static bool read_range(const struct lister *lister, const xmlNode *node, const char *name,
                       struct extent *range)
{
    const char *at = xml_attribute(node, name);
    *range = EXTENT_ALL;
    if (!at)
        return true;
    if (strnlen(at, 64) == 64 || !playlist_take_number(&at, &range->start) || *at++ != '-' ||
        !playlist_take_number(&at, &range->end) || *at || range->end < range->start ||
        range->end > PLAYLIST_OFFSET_MAX)
        return xml_malformed(node, name, "a byte range", lister->draft->failure);
    range->end++;
    return true;
}

static bool add(struct lister *lister, const char *reference, struct playlist_piece piece)
{
    return playlist_add_piece(lister->draft, lister->track, lister->of->base,
                              reference ? reference : "", piece);
}

/* Appends the value of what stands between two dollar signs, such as `Number%05d`. */
static bool expand_identifier(struct lister *lister, const char *name, const char *end)
{
    size_t length = strcspn(name, "%$");
    const char *at = name + length;
    uint64_t width = 0;
    if (*at == '%') {
        at++;
        bool has_width = *at >= '0' && *at <= '9';
        if ((has_width && !playlist_take_number(&at, &width)) || width > WIDTH_MAX ||
            !strchr("diu", *at) || at + 1 != end)
            return false;
    }
    const struct {
        const char *name, *text;
        uint64_t number;
    } known[] = {{"", "$", 0},
                 {"RepresentationID", lister->of->id, 0},
                 {"Number", NULL, lister->number},
                 {"Time", NULL, lister->time},
                 {"Bandwidth", NULL, lister->of->bandwidth}};
    for (size_t i = 0; i < COUNT_OF(known); i++) {
        if (strlen(known[i].name) != length || strncmp(known[i].name, name, length) != 0)
            continue;
        if (known[i].text)
            text_append_string(&lister->scratch, known[i].text);
        else
            text_printf(&lister->scratch, "%0*" PRIu64, (int)width, known[i].number);
        return true;
    }
    return false;
}

static bool add_from_template(struct lister *lister, const char *template,
                              struct playlist_piece piece)
{
    text_clear(&lister->scratch);
    for (const char *at = template; *at && lister->scratch.length <= PLAYLIST_URL_MAX;) {
        size_t plain = strcspn(at, "$");
        text_append(&lister->scratch, at, plain);
        at += plain;
        if (!*at)
            break;
        const char *end = strchr(at + 1, '$');
        if (!end || !expand_identifier(lister, at + 1, end))
            return fail(lister->draft->failure, "cannot fill in the template '%.100s'", template);
        at = end + 1;
    }
    lister->draft->url_bytes += strlen(template);
    if (lister->scratch.failed)
        return fail(lister->draft->failure, "out of memory");
    return add(lister, text_string(&lister->scratch), piece);
}

static bool add_initialization(struct lister *lister)
{
    struct playlist_piece init = {.range = EXTENT_ALL, .is_init = true};
    const xmlNode *element = lister->of->scheme.initialization;
    const char *template = setting(lister, "initialization");
    if (template)
        return add_from_template(lister, template, init);
    return !element || (read_range(lister, element, "range", &init.range) &&
                        add(lister, xml_attribute(element, "sourceURL"), init));
}

static bool list_one_file(struct lister *lister)
{
    const xmlNode *indexed = holder_of(&lister->of->scheme, "indexRange");
    if (!indexed) {
        double duration = isfinite(lister->times.end) ? lister->times.end : 0;
        return add(lister, "", (struct playlist_piece){.range = EXTENT_ALL, .duration = duration});
    }
    struct playlist_piece index = {.is_init = true}, start = index;
    if (!read_range(lister, indexed, "indexRange", &index.range) || !add_initialization(lister))
        return false;
    start.range.end = index.range.start;
    lister->track->needs_index = true;
    return (lister->track->piece_count || !start.range.end || add(lister, "", start)) &&
           add(lister, "", index);
}

/* Seconds from the start of the period to the next segment. */
static double position(const struct lister *lister)
{
    double ticks = lister->time >= lister->time_offset
                       ? (double)(lister->time - lister->time_offset)
                       : -(double)(lister->time_offset - lister->time);
    return ticks / (double)lister->timescale;
}

static bool has_more(const struct lister *lister)
{
    return lister->of->scheme.kind == MPD_LIST ? lister->url != NULL
                                               : lister->number <= lister->last_number;
}

static bool add_run(struct lister *lister, uint64_t ticks, uint64_t count)
{
    const char *template = setting(lister, "media");
    for (; count && has_more(lister); count--, lister->number++, lister->time += ticks) {
        struct playlist_piece piece = {NULL, EXTENT_ALL, (double)ticks / (double)lister->timescale,
                                       false};
        double left = lister->times.end - position(lister);
        if (left > 0 && left < piece.duration)
            piece.duration = left;
        const xmlNode *url = lister->url;
        lister->url = xml_next(url, "SegmentURL");
        if (!(url ? read_range(lister, url, "mediaRange", &piece.range) &&
                        add(lister, xml_attribute(url, "media"), piece)
                  : add_from_template(lister, template, piece)))
            return false;
    }
    return true;
}

static uint64_t whole(double count)
{
    return (uint64_t)fmin(fmax(count, 0), COUNT_MAX);
}

/* Segments of one length from here to the end of the period, or those of them that are live. */
static bool add_open_run(struct lister *lister, uint64_t ticks)
{
    const struct mpd_times *times = &lister->times;
    if (lister->url)
        return add_run(lister, ticks, UINT64_MAX);
    if (isinf(times->end) && isinf(times->now) && lister->last_number == UINT64_MAX)
        return fail(lister->draft->failure, "the MPD does not say how long it lasts");
    double length = (double)ticks / (double)lister->timescale, start = position(lister);
    struct playlist *playlist = lister->draft->playlist;
    if (lister->track->kind != TRACK_TEXT) /* even if none has ended yet */
        playlist->target_duration = fmax(playlist->target_duration, length);
    uint64_t count = whole(ceil((times->end - start) / length - 1e-6)), gone = 0;
    if (isfinite(times->now)) {
        count = min_u64(count, whole((times->now - start) / length));
        gone = whole((times->now - times->depth - start) / length - 1);
        gone = min_u64(max_u64(gone, whole((double)count - LIVE_WINDOW_MAX)), count);
    }
    lister->number += gone;
    lister->time += gone * ticks;
    return add_run(lister, ticks, count - gone);
}

static bool add_timeline_entry(struct lister *lister, const xmlNode *entry, const xmlNode *next)
{
    struct failure *failure = lister->draft->failure;
    uint64_t ticks = 0, repeats = 0, until = 0;
    if (!xml_number(entry, "t", &lister->time, failure) ||
        !xml_number(entry, "d", &ticks, failure) ||
        !xml_number(entry, "n", &lister->number, failure))
        return false;
    if (!ticks)
        return fail(failure, "line %ld: a timeline's entry has no duration", xmlGetLineNo(entry));
    const char *repeat = xml_attribute(entry, "r");
    if (!repeat || *repeat != '-')
        return xml_number(entry, "r", &repeats, failure) &&
               add_run(lister, ticks, min_u64(repeats, PLAYLIST_PIECES_MAX) + 1);
    if (!xml_attribute(next, "t"))
        return add_open_run(lister, ticks);
    return xml_number(next, "t", &until, failure) &&
           add_run(lister, ticks,
                   until > lister->time ? (until - lister->time - 1) / ticks + 1 : 0);
}

/* Many representations may share one long description, so even what lists nothing is counted. */
static bool count_visits(struct lister *lister, const xmlNode *parent)
{
    for (const xmlNode *node = parent ? parent->children : NULL; node; node = node->next)
        lister->draft->visits++;
    return lister->draft->visits <= 10 * PLAYLIST_PIECES_MAX ||
           fail(lister->draft->failure, "the playlist has more than %d segments",
                PLAYLIST_PIECES_MAX);
}

static bool list_many(struct lister *lister)
{
    const struct mpd_scheme *scheme = &lister->of->scheme;
    uint64_t ticks = 0;
    if (!read_setting(lister, "timescale", &lister->timescale) ||
        !read_setting(lister, "presentationTimeOffset", &lister->time_offset) ||
        !read_setting(lister, "startNumber", &lister->number) ||
        !read_setting(lister, "endNumber", &lister->last_number) ||
        !read_setting(lister, "duration", &ticks) || !add_initialization(lister) ||
        !count_visits(lister, scheme->timeline) ||
        !count_visits(lister, lister->url ? lister->url->parent : NULL))
        return false;
    if (!lister->timescale)
        return fail(lister->draft->failure, "a timescale is 0");
    if (scheme->kind == MPD_TEMPLATE && !setting(lister, "media"))
        return fail(lister->draft->failure, "a SegmentTemplate has no media attribute");

    for (const xmlNode *entry = xml_child(scheme->timeline, "S"), *next; entry; entry = next) {
        next = xml_next(entry, "S");
        if (!add_timeline_entry(lister, entry, next))
            return false;
    }
    if (scheme->timeline)
        return true;
    lister->time = lister->time_offset;
    if (ticks)
        return add_open_run(lister, ticks);
    if (isinf(lister->times.end) || xml_next(lister->url, "SegmentURL"))
        return fail(lister->draft->failure, "segments have neither a duration nor a timeline");
    return add_run(lister, whole(ceil(lister->times.end * (double)lister->timescale)), 1);
}

bool mpd_list_segments(struct playlist_draft *draft, struct playlist_track *track,
                       const struct mpd_representation *representation, struct mpd_times times)
{
    const struct mpd_scheme *scheme = &representation->scheme;
    struct lister lister = {.draft = draft,
                            .track = track,
                            .of = representation,
                            .times = times,
                            .timescale = 1,
                            .number = 1,
                            .last_number = UINT64_MAX,
                            .url = scheme->kind == MPD_LIST ? scheme->first_url : NULL};
    bool listed = scheme->kind == MPD_BASE ? list_one_file(&lister) : list_many(&lister);
    text_free(&lister.scratch);
    return listed;
}
