#include "stream/escort.h"

#include "base/clock.h"
#include "stream/buffer.h"
#include "stream/course.h"
#include "stream/fill.h"
#include "stream/lookup.h"
#include "stream/rendition.h"

#include <stdlib.h>

enum {
    ESCORTS_MAX = 256, /* of one play, whose address may be a whole school's */
    FAILURES_MAX = 3,
};

#define TICK 0.02
#define FIRST_PIECE_SECONDS 0.25
#define FIRST_PIECE_MIN (8 * KIB)
#define PATIENCE 2.0 /* beyond two segments' time, for a player's next request */

static const struct course *course_of(const struct escort *escort)
{
    return escort->play->title->course;
}

static void drop_leg(struct escort *escort, size_t index)
{
    struct stream *stream = escort->legs[index].stream;
    escort->leg_count--;
    memmove(&escort->legs[index], &escort->legs[index + 1],
            (escort->leg_count - index) * sizeof *escort->legs);
    walk_destroy(stream);
}

static void cover(struct escort *escort)
{
    const struct course *course = course_of(escort);
    size_t last = max_u64(escort->next, escort->at + 1) - 1;
    escort->covered = (struct extent){course_spread_stretch(course, escort->at).start,
                                      course_spread_stretch(course, last).end};
}

/* What it has fetched stays for a while, and it takes up from the player's place if it resumes. */
static void pause_escort(struct escort *escort)
{
    while (escort->leg_count > 0)
        drop_leg(escort, escort->leg_count - 1);
    escort->is_paused = true;
}

static void destroy(struct escort *escort)
{
    pause_escort(escort);
    list_remove(&escort->in_hub);
    list_remove(&escort->in_rendition);
    rendition_catch_up(escort->play->title);
    hub_wake_keeper(escort->play->title->hub); /* to free its buffers */
    request_release(escort->model);
    play_leave(escort->play);
    free(escort);
}

static bool is_rival(const struct escort *escort, const struct play *play)
{
    const struct course *its = course_of(escort), *ours = play->title->course;
    return its->family == ours->family && its->kind == ours->kind &&
           strcmp(escort->play->client, play->client) == 0;
}

static struct escort *create(struct play *play, size_t stretch)
{
    struct hub *hub = play->title->hub;
    struct escort *escort = play->streams <= ESCORTS_MAX ? malloc(sizeof *escort) : NULL;
    if (!escort)
        return NULL;
    list_each (struct escort, other, &hub->escorts, in_hub) {
        if (is_rival(other, play))
            pause_escort(other);
    }
    *escort =
        (struct escort){.play = play, .first = stretch, .is_paused = true, .began = clock_now()};
    play->streams++;
    list_append(&hub->escorts, &escort->in_hub);
    list_append(&play->title->escorts, &escort->in_rendition);
    return escort;
}

/* The one whose player was last closest behind this place. */
static struct escort *find(const struct play *play, size_t stretch)
{
    struct escort *best = NULL;
    list_each (struct escort, escort, &play->title->escorts, in_rendition) {
        bool expects = escort->at <= stretch && stretch <= escort->at + 2;
        if (escort->play == play && expects && (!best || escort->at > best->at))
            best = escort;
    }
    return best;
}

void escort_join(struct stream *stream)
{
    const struct title *member = stream->title;
    const struct course *course = member->rendition->course;
    size_t at = course_stretch_at(course, member->part, stream->range.start);
    const struct stretch *stretch = &course->stretches[at];
    /* An initialisation says nothing of where a player will start, and one that reads a whole file
     * of segments in one request is a stream like any other. */
    if (stretch->is_init ||
        (stream->range.end > stretch->range.end && stream->range.end == member->size))
        return;
    struct escort *escort = find(stream->play, at);
    if (!escort && !(escort = create(stream->play, at)))
        return;
    if (escort->is_paused) {
        escort->pace.free_at = fmax(escort->pace.free_at, clock_now());
        escort->failures = 0;
    }
    escort->next = escort->is_paused ? at : max_u64(escort->next, at);
    escort->at = at;
    escort->is_paused = false;
    escort->heard_at = clock_now();
    request_release(escort->model);
    escort->model = request_hold(stream->request);
    escort->readers++;
    stream->escort = escort;
    cover(escort);
    hub_wake_pump(stream->hub);
}

/* A part's own signature comes from the playlist; failing that, the player's may fit it too. */
static void append_target(struct text *target, const struct part *part, const struct request *model)
{
    text_append_string(target, part->target ? part->target : part->key);
    if (!part->target && model->signature.length)
        text_printf(target, "%c%s", strchr(part->key, '?') ? '&' : '?', model->signature.data);
}

static struct request *make_request(struct escort *escort, const struct stretch *stretch)
{
    const struct request *model = escort->model;
    struct text target = {0};
    append_target(&target, &course_of(escort)->parts[stretch->part], model);
    struct request *request =
        target.failed ? NULL : request_create("GET", text_string(&target), model->client);
    text_free(&target);
    if (request && request_imitate(request, model, stretch->range) &&
        request_route(escort->play->title->hub, request) && request->origin)
        return request;
    request_release(request);
    return NULL;
}

/* Enough to keep the link busy until the reply has told the file's size. */
static uint64_t first_piece(const struct escort *escort)
{
    const struct title *rendition = escort->play->title;
    double seconds = fmax(FIRST_PIECE_SECONDS, 1.25 * origin_latency(rendition->origin));
    return max_u64(FIRST_PIECE_MIN, (uint64_t)((double)title_cutoff(rendition) / 8 * seconds));
}

static void open_leg(struct escort *escort)
{
    static struct extent everything = {0, UINT64_MAX};
    static struct extents all = {.items = &everything, .count = 1, .bytes = UINT64_MAX};
    struct hub *hub = escort->play->title->hub;
    size_t index = escort->next++;
    struct request *request = make_request(escort, &course_of(escort)->stretches[index]);
    struct stream *stream = request ? walk_create(hub, request, ROLE_ESCORT) : NULL;
    request_release(request);
    cover(escort);
    if (!stream) {
        escort->failures++;
        return;
    }
    stream->first_piece = play_is_eager(escort->play) ? 0 : first_piece(escort);
    stream->wanted = &all;
    stream->escort = escort;
    walk_wake_pump(stream);
    escort->legs[escort->leg_count++] = (struct leg){stream, index, false};
    lookup_begin(stream);
}

/* False once there is no more for it to do. */
static bool tend_leg(struct escort *escort, struct leg *leg)
{
    struct stream *stream = leg->stream;
    const struct title *title = stream->title;
    if (stream->failure_status || (title && title->rendition != escort->play->title)) {
        escort->failures++;
        return false;
    }
    if (!title || leg->stretch < escort->at)
        return leg->stretch >= escort->at;
    struct extent range = extent_overlap(course_of(escort)->stretches[leg->stretch].range,
                                         (struct extent){0, title->size});
    if (!leg->is_under_way) {
        stream->is_eager = play_is_eager(escort->play);
        walk_seek(stream, range);
        leg->is_under_way = true;
    }
    escort->failures = 0;
    return !title_has(title, range);
}

static bool has_asked_for_all(const struct leg *leg)
{
    const struct stream *stream = leg->stream;
    return leg->is_under_way && stream->title &&
           !extent_length(fills_next_gap(
               stream, extent_overlap(stream->range, (struct extent){0, stream->title->size})));
}

static bool is_within_reach(const struct escort *escort, double now)
{
    const struct title *rendition = escort->play->title;
    const struct stretch *stretches = rendition->course->stretches;
    const struct stretch *at = &stretches[escort->at], *next = &stretches[escort->next];
    double ahead = next->time - at->time, pressure = buffers_pressure(rendition->hub);
    if (escort->next <= escort->at + 1 || pressure >= 1)
        return escort->next <= escort->at + 1;
    /* A first play earns its read-ahead, so a player that tries each rendition costs little. */
    if (play_is_eager(escort->play) &&
        ahead > 2 * (at->time - stretches[escort->first].time + now - escort->began))
        return false;
    struct extent between = {at->place.end, next->place.start};
    uint64_t drawn =
        extent_length(between) - extents_bytes_within(&rendition->plan->staged, between);
    return (pressure < BUFFER_PRESSURE_HIGH && ahead <= rendition->hub->settings.read_ahead) ||
           drawn < rendition->plan->buffer_need;
}

/* Opening a leg on a file that is not held draws its first piece, so that has to wait its turn. */
static bool is_turn_of_next(const struct escort *escort, double now)
{
    const struct title *rendition = escort->play->title;
    size_t count = escort->leg_count;
    if (count == LEGS_MAX || (count > 1 && !has_asked_for_all(&escort->legs[count - 2])))
        return false;
    if (rendition_member(rendition, rendition->course->stretches[escort->next].part))
        return true;
    return (count == 0 || has_asked_for_all(&escort->legs[count - 1])) &&
           (now >= escort->pace.free_at || play_is_eager(escort->play));
}

/* Only the first leg that has anything left to ask for may ask, so that bytes come in order. */
static void keep_order(struct escort *escort)
{
    bool may_ask = true;
    for (size_t i = 0; i < escort->leg_count; i++) {
        struct stream *stream = escort->legs[i].stream;
        if (stream->is_held_back && may_ask && stream->title)
            walk_enlist(stream);
        stream->is_held_back = !may_ask;
        may_ask = may_ask && has_asked_for_all(&escort->legs[i]);
    }
}

static void advance(struct escort *escort, double now)
{
    size_t end = course_of(escort)->stretch_count;
    for (size_t turns = 0; turns < LEGS_MAX; turns++) {
        for (size_t i = escort->leg_count; i-- > 0;) {
            if (!tend_leg(escort, &escort->legs[i]))
                drop_leg(escort, i);
        }
        keep_order(escort);
        bool has_more = escort->next < end && is_within_reach(escort, now);
        bool is_idle = !has_more && escort->leg_count == 0 && escort->readers == 0;
        if (is_idle) /* time that it has no use for is not saved up */
            escort->pace.free_at = fmax(escort->pace.free_at, now);
        if (!has_more || !is_turn_of_next(escort, now) || turns + 1 == LEGS_MAX)
            return;
        open_leg(escort);
    }
}

double escorts_advance(struct hub *hub, double now)
{
    double next = INFINITY;
    if (now < hub->escorts_due)
        return hub->escorts_due;
    list_each_safe (struct escort, escort, &hub->escorts, in_hub) {
        const struct title *rendition = escort->play->title;
        if (escort->readers > 0)
            escort->heard_at = now;
        double silence = now - escort->heard_at;
        if (escort->readers == 0 && (rendition->retired || silence > PLAY_GAP)) {
            destroy(escort);
        } else if (rendition->retired || escort->failures >= FAILURES_MAX ||
                   silence > PATIENCE + 2 * rendition->course->stretches[escort->at].duration) {
            if (!escort->is_paused)
                rendition_catch_up(escort->play->title);
            pause_escort(escort);
        } else if (!escort->is_paused) {
            advance(escort, now);
            next = now + TICK;
        }
    }
    hub->escorts_due = now + TICK / 4; /* the pump's rounds can come much faster than that */
    return next;
}

void escorts_dismiss(struct hub *hub)
{
    list_each_safe (struct escort, escort, &hub->escorts, in_hub)
        destroy(escort);
}
