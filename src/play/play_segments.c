/* Playing HLS and DASH. The video and its audio each have a thread, which fetches whole segments
 * one after another, and keeps only a few ahead of the one that is showing. */
#include "play/play.h"

#include "base/clock.h"
#include "media/playlist/client.h"
#include "play/playhead.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define NAP 0.01
#define LIVE_PATIENCE 30.0 /* for a new segment, unless the options say */

enum { LIVE_SEGMENTS_BEHIND = 3 }; /* where RFC 8216 has a player join */

struct viewing;

/* One track, on its way to the viewer. */
struct lane {
    struct viewing *viewing;
    struct playlist_client client;
    const struct playlist_track *chosen;
    struct playlist latest;             /* of a live stream, once it has been reloaded */
    const struct playlist_track *track; /* in that, or else the chosen one */
    bool is_live;
    double loaded_at;
    size_t next;                   /* the piece to fetch */
    double reached;                /* the play time at which it starts */
    double starts[PLAY_AHEAD_MAX]; /* of the latest segments, in a ring */
    uint64_t segments, bytes;
    struct failure failure;
};

struct viewing {
    const struct play_options *options;
    struct playlist playlist;
    struct lane lanes[PLAYHEAD_TRACKS_MAX];
    double began;
    pthread_mutex_t lock; /* over the playhead */
    struct playhead playhead;
    atomic_bool has_stopped;
    const struct lane *failed; /* the one that stopped it */
};

static double elapsed(const struct viewing *viewing)
{
    return clock_now() - viewing->began;
}

static bool nap(struct lane *lane)
{
    const atomic_bool *cancel = lane->viewing->options->cancel;
    clock_sleep(NAP);
    return !(lane->viewing->has_stopped || (cancel && *cancel)) ||
           fail(&lane->failure, "interrupted");
}

static bool sleep_until(struct lane *lane, double moment)
{
    while (elapsed(lane->viewing) < moment)
        if (!nap(lane))
            return false;
    return true;
}

/* Waits until the segment that is `ahead` before the next one has begun to show. */
static bool await_room(struct lane *lane)
{
    struct viewing *viewing = lane->viewing;
    uint64_t ahead = viewing->options->ahead;
    while (lane->segments >= ahead) {
        pthread_mutex_lock(&viewing->lock);
        double shown = playhead_at(&viewing->playhead, elapsed(viewing));
        pthread_mutex_unlock(&viewing->lock);
        if (shown >= lane->starts[(lane->segments - ahead) % PLAY_AHEAD_MAX])
            break;
        if (!nap(lane))
            return false;
    }
    return true;
}

static bool is_same(const struct playlist_piece *a, const struct playlist_piece *b)
{
    size_t path = strcspn(a->url, "?");
    bool same_path = strncmp(a->url, b->url, path) == 0 && strcspn(b->url, "?") == path;
    return a->range.start == b->range.start && same_path;
}

/* Where `piece` is in a later window, counted from 1, or 0. A signature may have changed, but the
 * query may also be all that tells segments apart. */
static size_t place_of(const struct playlist_piece *piece, const struct playlist_track *track)
{
    size_t place = 0;
    for (size_t i = 0; i < track->piece_count; i++) {
        if (!is_same(piece, &track->pieces[i]))
            continue;
        place = i + 1;
        if (strcmp(piece->url, track->pieces[i].url) == 0)
            break;
    }
    return place;
}

static bool reload(struct lane *lane)
{
    const char *own = lane->chosen->url;
    struct playlist fresh;
    if (!playlist_client_load(&lane->client, own ? own : lane->client.home, &fresh, &lane->failure))
        return false;
    const struct playlist_track *track = fresh.tracks, *end = track + fresh.track_count;
    while (!own && track < end && strcmp(track->name, lane->chosen->name) != 0)
        track++;
    size_t next =
        lane->next && track < end ? place_of(&lane->track->pieces[lane->next - 1], track) : 0;
    if (track == end || (lane->next && !next)) {
        playlist_free(&fresh);
        return fail(&lane->failure, "the play fell behind the live window");
    }
    playlist_free(&lane->latest);
    lane->latest = fresh;
    lane->track = track;
    lane->next = next;
    lane->is_live = fresh.is_live;
    return true;
}

static bool is_at_end(const struct lane *lane)
{
    return lane->next == lane->track->piece_count;
}

/* Reloads a live playlist, twice in each target duration, until it has more or has ended. */
static bool await_more(struct lane *lane)
{
    const struct viewing *viewing = lane->viewing;
    double pause = fmin(fmax(viewing->playlist.target_duration / 2, 0.1), 10);
    double patience = viewing->options->timeout > 0 ? viewing->options->timeout : LIVE_PATIENCE;
    for (double since = elapsed(viewing); lane->is_live && is_at_end(lane);) {
        if (elapsed(viewing) > since + patience)
            return fail(&lane->failure, "the live playlist gained nothing in %g s", patience);
        if (!sleep_until(lane, lane->loaded_at + pause))
            return false;
        lane->loaded_at = elapsed(viewing);
        if (!reload(lane))
            return false;
    }
    return true;
}

static bool fetch(struct lane *lane, const struct playlist_piece *piece)
{
    uint64_t bytes;
    if (!playlist_client_drain(&lane->client, piece, &bytes, &lane->failure))
        return false;
    if (!piece->is_init) {
        lane->starts[lane->segments++ % PLAY_AHEAD_MAX] = lane->reached;
        lane->reached += piece->duration;
        lane->bytes += bytes;
    }
    return true;
}

/* The initialisation segments in force where the lane begins. */
static bool fetch_header(struct lane *lane)
{
    const struct playlist_piece *pieces = lane->track->pieces;
    size_t end = lane->next;
    while (end && !pieces[end - 1].is_init)
        end--;
    size_t first = end;
    while (first && pieces[first - 1].is_init)
        first--;
    while (first < end)
        if (!fetch(lane, &pieces[first++]))
            return false;
    return true;
}

static bool fetch_all(struct lane *lane)
{
    struct viewing *viewing = lane->viewing;
    double until =
        viewing->options->seconds > 0 ? viewing->options->seconds - SCORE_ROUNDING : INFINITY;
    if (!fetch_header(lane))
        return false;
    for (bool is_last = false; !is_last;) {
        if (!await_more(lane) ||
            (!is_at_end(lane) &&
             (!await_room(lane) || !fetch(lane, &lane->track->pieces[lane->next++]))))
            return false;
        is_last = lane->reached >= until || (is_at_end(lane) && !lane->is_live);
        pthread_mutex_lock(&viewing->lock);
        playhead_arrive(&viewing->playhead, (size_t)(lane - viewing->lanes), lane->reached, is_last,
                        elapsed(viewing));
        pthread_mutex_unlock(&viewing->lock);
    }
    return true;
}

static void *run_lane(void *context)
{
    struct lane *lane = context;
    if (!fetch_all(lane) && !atomic_exchange(&lane->viewing->has_stopped, true))
        lane->viewing->failed = lane;
    return NULL;
}

/* Moves to the segment that shows at `time`, and returns when that starts. */
static double seek_to(struct lane *lane, double time)
{
    double start = 0, found = 0;
    for (size_t i = 0; i < lane->track->piece_count && start <= time + SCORE_ROUNDING; i++) {
        if (!lane->track->pieces[i].is_init) {
            lane->next = i;
            found = start;
        }
        start += lane->track->pieces[i].duration;
    }
    return found;
}

static void join_live(struct lane *lane)
{
    lane->next = lane->track->piece_count;
    for (int behind = 0; lane->next && behind < LIVE_SEGMENTS_BEHIND;)
        behind += !lane->track->pieces[--lane->next].is_init;
}

static bool take_places(struct viewing *viewing, struct failure *failure)
{
    double seek = viewing->options->seek, duration = playlist_duration(viewing->lanes[0].track);
    if (seek > 0 && viewing->playlist.is_live)
        return fail(failure, "cannot seek in a live stream");
    if (seek > duration)
        return fail(failure, "cannot seek to %g s: the title lasts %.3f s", seek, duration);
    double position = viewing->playlist.is_live ? 0 : seek_to(&viewing->lanes[0], seek);
    viewing->playhead.score.position = position;
    for (size_t i = 0; i < PLAYHEAD_TRACKS_MAX && viewing->lanes[i].track; i++) {
        struct lane *lane = &viewing->lanes[i];
        lane->is_live = viewing->playlist.is_live;
        lane->loaded_at = elapsed(viewing);
        if (lane->is_live)
            join_live(lane);
        else
            lane->reached = seek_to(lane, position) - position;
    }
    return true;
}

/* The first lane is the video's, if there is one. */
static bool open_lanes(struct viewing *viewing, struct failure *failure)
{
    struct playlist *playlist = &viewing->playlist;
    struct lane *lanes = viewing->lanes;
    bool chosen[PLAYLIST_TRACKS_MAX];
    if (!playlist_client_load(&lanes[0].client, viewing->options->url, playlist, failure) ||
        !playlist_choose(playlist, viewing->options->rendition, chosen, failure))
        return false;
    size_t count = 0;
    for (size_t i = 0; i < playlist->track_count; i++)
        count += chosen[i];
    for (size_t i = 0; i < playlist->track_count; i++) {
        struct playlist_track *track = &playlist->tracks[i];
        struct lane *lane = &lanes[count > 1 && track->kind == TRACK_AUDIO];
        if (!chosen[i])
            continue;
        if (lane->chosen)
            return fail(failure, "a player shows one rendition at a time");
        if (!playlist_client_complete(&lanes[0].client, playlist, track, failure))
            return false;
        lane->chosen = track;
    }
    viewing->playhead.track_count = count;
    for (size_t i = 0; i < PLAYHEAD_TRACKS_MAX; i++) {
        lanes[i].viewing = viewing;
        lanes[i].track = lanes[i].chosen;
    }
    lanes[1].client = playlist_client_copy(&lanes[0].client);
    return (lanes[1].client.home || fail(failure, "out of memory")) &&
           take_places(viewing, failure);
}

static bool watch(struct viewing *viewing, struct play_report *report, struct failure *failure)
{
    struct lane *video = &viewing->lanes[0], *audio = &viewing->lanes[1];
    pthread_t thread;
    bool has_audio = audio->track;
    if (has_audio && pthread_create(&thread, NULL, run_lane, audio) != 0)
        return fail(failure, "cannot start a thread");
    run_lane(video);
    if (has_audio)
        pthread_join(thread, NULL);
    if (viewing->failed)
        return fail(failure, "%s", viewing->failed->failure.text);

    struct score *score = &report->score;
    *report =
        (struct play_report){.score = viewing->playhead.score,
                             .requests = video->client.request_count + audio->client.request_count};
    score->played = video->reached;
    score->frames = video->segments;
    score->bytes = video->bytes + audio->bytes;
    return viewing->options->quick ||
           sleep_until(video, score->start_delay + score->played + score->stall_time) ||
           fail(failure, "interrupted");
}

bool play_segments(const struct play_options *options, struct play_report *report,
                   struct failure *failure)
{
    struct viewing viewing = {
        .options = options,
        .lanes[0].client.options = {.timeout = options->timeout, .cancel = options->cancel},
        .began = clock_now(),
        .lock = PTHREAD_MUTEX_INITIALIZER,
        .playhead.shown_at = options->start_delay};
    bool played = open_lanes(&viewing, failure) && watch(&viewing, report, failure);
    for (size_t i = 0; i < PLAYHEAD_TRACKS_MAX; i++) {
        playlist_client_close(&viewing.lanes[i].client);
        playlist_free(&viewing.lanes[i].latest);
    }
    playlist_free(&viewing.playlist);
    return played;
}
