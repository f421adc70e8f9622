#include "web/sketches.h"

#include "web/worker.h"

#include <stdlib.h>

#define BYTES_MAX (16 * MIB)
#define RUN_SECONDS 0.25 /* frames are joined into runs of this length */

struct sketches {
    struct hub *hub;
    struct tuning *tuning;
    struct plays *plays;
    struct worker worker;
    uint64_t plays_seen;

    pthread_mutex_t mutex; /* taken before the tuning's and the hub's */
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

static json_t *draw(struct sketches *sketches, const char *target)
{
    struct frame_table table = {0};
    struct text encoded = {0};
    if (control_frames(sketches->hub, target, &table) && table.count) {
        bool looks_at_each_frame = tuning_lock(sketches->tuning)->staging == STAGING_CC;
        tuning_unlock(sketches->tuning);
        if (!looks_at_each_frame)
            coarsen(&table);
        frames_encode(&table, &encoded);
    }
    json_t *sketch = encoded.failed ? NULL : json_stringn_nocheck(encoded.data, encoded.length);
    text_free(&encoded);
    frames_free(&table);
    return sketch;
}

static void forget(struct sketches *sketches, const char *target)
{
    sketches->bytes -= json_string_length(json_object_get(sketches->tables, target));
    json_object_del(sketches->tables, target);
}

static void keep_as_newest(struct sketches *sketches, const char *target, json_t *sketch)
{
    forget(sketches, target);
    if (json_object_set_nocheck(sketches->tables, target, sketch) == 0)
        sketches->bytes += json_string_length(sketch);
    while (sketches->bytes > BYTES_MAX || json_object_size(sketches->tables) > PLAYS_MAX)
        forget(sketches, json_object_iter_key(json_object_iter(sketches->tables)));
}

/* Borrowed for as long as the lock is held; NULL if there is none. */
static const json_t *find_or_draw(struct sketches *sketches, const char *target, bool is_played)
{
    json_t *sketch = json_object_get(sketches->tables, target);
    if (sketch && !is_played)
        return sketch;
    sketch = sketch ? json_incref(sketch) : draw(sketches, target);
    if (sketch)
        keep_as_newest(sketches, target, sketch);
    json_decref(sketch);
    return json_object_get(sketches->tables, target);
}

static void follow_plays(void *context)
{
    struct sketches *sketches = context;
    uint64_t count = plays_count(sketches->plays);
    uint64_t number = max_u64(sketches->plays_seen, count - min_u64(count, PLAYS_MAX));
    for (struct recent_play play; number < count && !sketches->worker.stopping; number++) {
        if (plays_copy(sketches->plays, number, &play)) {
            pthread_mutex_lock(&sketches->mutex);
            find_or_draw(sketches, play.target, true);
            pthread_mutex_unlock(&sketches->mutex);
            free(play.target);
        }
    }
    sketches->plays_seen = count;
}

bool sketches_read(struct sketches *sketches, const char *target, struct frame_table *table)
{
    pthread_mutex_lock(&sketches->mutex);
    const json_t *sketch = find_or_draw(sketches, target, false);
    bool read =
        sketch && frames_decode(table, json_string_value(sketch), json_string_length(sketch));
    pthread_mutex_unlock(&sketches->mutex);
    return read;
}

struct sketches *sketches_start(struct hub *hub, struct tuning *tuning, struct plays *plays,
                                struct failure *failure)
{
    struct sketches *sketches = calloc(1, sizeof *sketches);
    if (!sketches) {
        failure_set(failure, "out of memory");
        return NULL;
    }
    *sketches = (struct sketches){hub, tuning, plays, .tables = json_object()};
    sketches->worker = (struct worker){.chore = follow_plays, .context = sketches, .period = 1};
    pthread_mutex_init(&sketches->mutex, NULL);
    if (worker_start(&sketches->worker, failure))
        return sketches;
    sketches_stop(sketches);
    return NULL;
}

void sketches_stop(struct sketches *sketches)
{
    if (!sketches)
        return;
    worker_stop(&sketches->worker);
    json_decref(sketches->tables);
    free(sketches);
}
