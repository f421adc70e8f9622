/* The scout that reads a playlist into a programme and its courses. */
#include "stream/scout.h"

#include "base/clock.h"
#include "base/log.h"
#include "http/target.h"
#include "stream/atlas.h"
#include "stream/programme.h"

#include <stdlib.h>
#include <xxhash.h>

enum { READ_BLOCK = 64 * 1024, KEYS_PER_TURN = 1024 };

struct reading {
    struct scout *scout;
    struct text text, url;
    bool has_moved;
    struct failure failure;
};

static bool read_text(struct reading *reading)
{
    char block[READ_BLOCK];
    for (ssize_t count;
         (count = scout_read(reading->scout, block, sizeof block, reading->text.length));) {
        if (count < 0)
            return false;
        if (reading->text.length + (size_t)count > PLAYLIST_BYTES_MAX)
            return fail(&reading->failure, "it is larger than %d MiB", PLAYLIST_BYTES_MAX >> 20);
        text_append(&reading->text, block, (size_t)count);
        if (reading->text.failed)
            return fail(&reading->failure, "out of memory");
    }
    return true;
}

/* Needs no lock: an origin's base and route never change. */
static bool localise_in(const struct hub *hub, const struct origin *origin, const char *url,
                        struct text *out)
{
    const char *rest = origin_path_within(origin, url);
    if (!rest || !target_check(rest, NULL))
        return false;
    size_t start = out->length;
    text_printf(out, "%s%s", hub->routes[origin - hub->origins], rest + 1);
    /* A longer prefix would take that path to another origin. */
    if (!out->failed && request_origin_of((struct hub *)hub, out->data + start) == origin)
        return true;
    if (out->data)
        out->data[out->length = start] = '\0';
    return false;
}

static bool localise(void *context, const char *url, struct text *out)
{
    const struct title *title = context;
    const struct hub *hub = title->hub;
    if (localise_in(hub, title->origin, url, out))
        return true;
    for (size_t i = 0; i < hub->origin_count; i++) {
        if (!hub->origins[i].folder && localise_in(hub, &hub->origins[i], url, out))
            return true;
    }
    return false;
}

static bool rewrite(struct reading *reading, struct programme *programme)
{
    struct scout *scout = reading->scout;
    struct playlist_route route = {
        .url = text_string(&reading->url),
        .target = scout->stream->request->target,
        .has_moved = reading->has_moved,
        .localise = localise,
        .context = scout->title,
    };
    struct text text = {0};
    bool is_done = playlist_rewrite(text_string(&reading->text), reading->text.length, &route,
                                    &text, &reading->failure);
    if (is_done && text.length) {
        programme->text = blob_in_memory(text.length);
        is_done = programme->text || fail(&reading->failure, "out of memory");
    }
    if (programme->text) {
        blob_write(programme->text, text.data, text.length, 0);
        programme->length = text.length;
        programme->text_digest = XXH3_64bits(text.data, text.length);
    }
    text_free(&text);
    return is_done;
}

/* A course as it is put together, with its parts by key so that each is listed once. */
struct draft {
    struct course *course;
    struct table parts;
};

static size_t obtain_part(struct draft *draft, const char *key, const char *target)
{
    struct course *course = draft->course;
    uint64_t hash = hub_hash(course->hub, key);
    for (struct table_link *link = table_find(&draft->parts, hash); link;
         link = table_find_next(link)) {
        struct part *part = CONTAINER_OF(link, struct part, by_key);
        if (strcmp(part->key, key) == 0)
            return (size_t)(part - course->parts);
    }
    size_t index = course_add_part(course, key, target);
    return index != SIZE_MAX && table_insert(&draft->parts, &course->parts[index].by_key, hash)
               ? index
               : SIZE_MAX;
}

/* What is not of a configured origin is no part of the course, so it is never fetched. */
static bool add_piece(struct draft *draft, struct title *playlist,
                      const struct playlist_piece *piece)
{
    struct course *course = draft->course;
    struct text target = {0}, key = {0};
    bool is_added = true;
    if (extent_length(piece->range) && localise(playlist, piece->url, &target) &&
        request_key_of(course->hub, target.data, &key)) {
        struct stretch stretch = {.part = obtain_part(draft, key.data, target.data),
                                  .range = piece->range,
                                  .duration = piece->duration,
                                  .is_init = piece->is_init};
        is_added = course_add_stretch(course, stretch);
        course->digest = XXH3_64bits_withSeed(
            key.data, key.length, course->digest + piece->range.start + piece->range.end);
    }
    text_free(&target);
    text_free(&key);
    return is_added;
}

static void name_course(struct course *course, const struct title *title,
                        const struct playlist_track *track)
{
    struct text name = {0};
    text_printf(&name, "%s#", title->key);
    target_escape(track->name, &name);
    if (!name.failed)
        course_add_name(course, name.data);
    text_free(&name);
    const struct kinship *kinship = programme_kinship(title->hub, title->key);
    const char *topmost = kinship ? kinship->master : title->key;
    if (kinship && course->names[0])
        course_add_name(course, kinship->master);
    course->family = XXH3_64bits(topmost, strlen(topmost));
    course->kind = kinship ? (enum track_kind)kinship->kind : track->kind;
    course->bandwidth = kinship ? kinship->bandwidth : track->bandwidth;
}

/* Returns its digest, or 0. */
static uint64_t add_course(struct title *title, const struct playlist *playlist,
                           const struct playlist_track *track)
{
    struct draft draft = {.course = course_create(title->hub, track->piece_count)};
    struct course *course = draft.course;
    if (!course)
        return 0;
    course->format = playlist->format;
    course->is_live = playlist->is_live;
    course->needs_index = track->needs_index;
    course->digest = playlist->is_live ? hub_hash(title->hub, title->key) : 0;
    bool is_whole = true;
    for (size_t i = 0; is_whole && i < track->piece_count; i++) {
        is_whole = add_piece(&draft, title, &track->pieces[i]);
        if (i % KEYS_PER_TURN == KEYS_PER_TURN - 1)
            hub_yield(title->hub);
    }
    table_free(&draft.parts);
    name_course(course, title, track);
    if (!is_whole || course->stretch_count == 0 || !course->names[0]) {
        course_free(course);
        return 0;
    }
    course = atlas_add(course);
    return course ? course->digest : 0;
}

static void follow_tracks(struct title *title, struct programme *programme)
{
    struct playlist *playlist = &programme->playlist;
    programme->leads = calloc(playlist->track_count + 1, sizeof *programme->leads);
    for (size_t i = 0; programme->leads && i < playlist->track_count; i++) {
        struct playlist_track *track = &playlist->tracks[i];
        struct text target = {0};
        if (track->url && localise(title, track->url, &target))
            programme->leads[i].target = text_take(&target);
        text_free(&target);
        if (track->piece_count)
            programme->leads[i].course = add_course(title, playlist, track);
        struct playlist_track pieces = {.pieces = track->pieces, .piece_count = track->piece_count};
        playlist_free_track(&pieces);
        track->pieces = NULL;
        track->piece_count = 0;
    }
}

static void locate(struct reading *reading)
{
    const struct title *title = reading->scout->title;
    const char *moved_to = fields_get(&title->head->fields, FETCH_FINAL_URL);
    reading->has_moved = moved_to;
    if (moved_to)
        text_append_string(&reading->url, moved_to);
    else
        origin_append_url(title->origin, reading->scout->stream->request->target, &reading->url);
}

static void conclude(struct title *title, struct programme *programme, const char *problem)
{
    struct failure reason;
    if (!programme->is_readable) {
        failure_set(&reason, "the playlist is passed on unchanged: %s", problem);
        if (!title->retired && !title->reason)
            log_info("%s: %s", title->key, reason.text);
        playlist_free(&programme->playlist);
        programme->playlist = (struct playlist){0};
    } else {
        failure_set(&reason,
                    programme->playlist.is_live ? "it is a live playlist" : "it is a playlist");
        follow_tracks(title, programme);
    }
    if (programme->is_readable && !programme->playlist.is_live)
        title->flags |= TITLE_FINAL;
    title_set_reason(title, reason.text);
    programme_install(title, programme);
}

static void read_programme(struct scout *scout, struct programme *programme)
{
    struct reading reading = {.scout = scout};
    locate(&reading);
    hub_unlock(scout->hub);
    programme->is_readable =
        read_text(&reading) &&
        playlist_parse(text_string(&reading.text), reading.text.length, text_string(&reading.url),
                       clock_wall(), &programme->playlist, &reading.failure) &&
        rewrite(&reading, programme);
    text_free(&reading.text);
    text_free(&reading.url);
    hub_lock(scout->hub);
    if (scout->deferral) {
        log_debug("%s is passed on unchanged for now: %s", scout->title->key, scout->deferral);
        programme_free(programme);
    } else {
        conclude(scout->title, programme, reading.failure.text);
    }
}

void programme_scout(struct scout *scout)
{
    struct programme *programme = scout->deferral ? NULL : calloc(1, sizeof *programme);
    if (programme)
        read_programme(scout, programme);
    /* With no programme they get the origin's text, as far as that can be had. */
    list_each (struct stream, stream, &scout->title->streams, in_title) {
        if (stream->role == ROLE_PLAYER && !stream->is_committed && !stream->has_programme) {
            programme_apply(stream);
            walk_wake(stream);
        }
    }
}
