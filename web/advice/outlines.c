#include "web/advice/outlines.h"

#include "web/worker.h"

#include <stdlib.h>

#define BYTES_MAX (16 * MIB)
#define RUN_SECONDS 0.25 /* frames are joined into runs of this length */

struct outlines {
    struct hub *hub;
    struct live_settings *live;
    struct recent_plays *plays;
    struct worker worker;
    uint64_t plays_seen;

    pthread_mutex_t mutex; /* taken before the live settings' and the hub's */
    json_t *tables; /* encoded, by target; an object keeps its order, so the oldest is first */
    uint64_t bytes;
};

static void coarsen(struct frame_table *table)
{
    struct frame *run = table->frames;
    for (const struct frame *frame = run + 1; frame < table->frames + table->count; frame++) {
        if (!frame->key && frame->time < run->time + RUN_SECONDS &&
            frame->offset == run->offset + run->size && frame->size <= UINT32_MAX - run->size)
            run->size += frame->size;
        else
            *++run = *frame;
    }
    table->count = (size_t)(run - table->frames) + 1;
}

static json_t *draw(struct outlines *outlines, const char *target)
{
    struct frame_table table = {0};
    struct text encoded = {0};
    if (control_frames(outlines->hub, target, &table) && table.count) {
        bool looks_at_each_frame = live_settings_lock(outlines->live)->staging == STAGING_CC;
        live_settings_unlock(outlines->live);
        if (!looks_at_each_frame)
            coarsen(&table);
        frames_encode(&table, &encoded);
    }
    json_t *outline = encoded.failed ? NULL : json_stringn_nocheck(encoded.data, encoded.length);
    text_free(&encoded);
    frames_free(&table);
    return outline;
}

static void forget(struct outlines *outlines, const char *target)
{
    outlines->bytes -= json_string_length(json_object_get(outlines->tables, target));
    json_object_del(outlines->tables, target);
}

static void keep_as_newest(struct outlines *outlines, const char *target, json_t *outline)
{
    forget(outlines, target);
    if (json_object_set_nocheck(outlines->tables, target, outline) == 0)
        outlines->bytes += json_string_length(outline);
    while (outlines->bytes > BYTES_MAX || json_object_size(outlines->tables) > RECENT_PLAYS_MAX)
        forget(outlines, json_object_iter_key(json_object_iter(outlines->tables)));
}

/* Borrowed for as long as the lock is held; NULL if there is none. */
static const json_t *find_or_draw(struct outlines *outlines, const char *target, bool is_played)
{
    json_t *outline = json_object_get(outlines->tables, target);
    if (outline && !is_played)
        return outline;
    outline = outline ? json_incref(outline) : draw(outlines, target);
    if (outline)
        keep_as_newest(outlines, target, outline);
    json_decref(outline);
    return json_object_get(outlines->tables, target);
}

static void follow_plays(void *context)
{
    struct outlines *outlines = context;
    uint64_t count = recent_plays_count(outlines->plays);
    uint64_t number = max_u64(outlines->plays_seen, count - min_u64(count, RECENT_PLAYS_MAX));
    for (struct recent_play play; number < count && !outlines->worker.stopping; number++) {
        if (recent_plays_copy(outlines->plays, number, &play)) {
            pthread_mutex_lock(&outlines->mutex);
            find_or_draw(outlines, play.target, true);
            pthread_mutex_unlock(&outlines->mutex);
            free(play.target);
        }
    }
    outlines->plays_seen = count;
}

bool outlines_read(struct outlines *outlines, const char *target, struct frame_table *table)
{
    pthread_mutex_lock(&outlines->mutex);
    const json_t *outline = find_or_draw(outlines, target, false);
    bool read =
        outline && frames_decode(table, json_string_value(outline), json_string_length(outline));
    pthread_mutex_unlock(&outlines->mutex);
    return read;
}

struct outlines *outlines_start(struct hub *hub, struct live_settings *live,
                                struct recent_plays *plays, struct failure *failure)
{
    struct outlines *outlines = calloc(1, sizeof *outlines);
    if (!outlines) {
        failure_set(failure, "out of memory");
        return NULL;
    }
    *outlines = (struct outlines){hub, live, plays, .tables = json_object()};
    outlines->worker = (struct worker){.chore = follow_plays, .context = outlines, .period = 1};
    pthread_mutex_init(&outlines->mutex, NULL);
    if (worker_start(&outlines->worker, failure))
        return outlines;
    outlines_stop(outlines);
    return NULL;
}

void outlines_stop(struct outlines *outlines)
{
    if (!outlines)
        return;
    worker_stop(&outlines->worker);
    json_decref(outlines->tables);
    free(outlines);
}
