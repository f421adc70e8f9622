#include "web/advice/recent_plays.h"

#include <math.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <xxhash.h>

enum {
    VIEWER_SLOTS = 1 << 14,
    GLANCE_SECONDS = 1,
    PAUSE_SECONDS_MAX = 120,
    REPLY_BYTES_LEAST = 16 << 10, /* a shorter one is a probe, or no video */
    TARGET_LENGTH_MAX = 2048,
};

struct recent_plays {
    pthread_mutex_t mutex;
    struct recent_play ring[RECENT_PLAYS_MAX];
    uint16_t latest[VIEWER_SLOTS]; /* by viewer, a place in the ring; a clash only splits a play */
    _Atomic uint64_t count, revision;
};
_Static_assert(RECENT_PLAYS_MAX <= UINT16_MAX, "a place in the ring must fit in a slot");

struct recent_plays *recent_plays_create(void)
{
    struct recent_plays *plays = calloc(1, sizeof *plays);
    if (plays)
        pthread_mutex_init(&plays->mutex, NULL);
    return plays;
}

void recent_plays_destroy(struct recent_plays *plays)
{
    for (size_t i = 0; plays && i < RECENT_PLAYS_MAX; i++)
        free(plays->ring[i].target);
    free(plays);
}

static bool carries_on(const struct recent_play *play, const struct recent_play *next)
{
    return play->target && play->viewer == next->viewer && next->sent.start > play->sent.start &&
           next->sent.start <= play->sent.end && next->began < play->ended + PAUSE_SECONDS_MAX;
}

/* Players begin by asking for everything, and hang up once they have seen where the index is. */
static bool was_a_glance(const struct recent_play *play, const struct recent_play *next,
                         uint64_t size)
{
    return play->target && play->viewer == next->viewer && play->sent.start == 0 &&
           play->sent.end < size && next->began < play->began + GLANCE_SECONDS;
}

static void note(struct recent_plays *plays, struct recent_play next,
                 const struct access_record *record)
{
    uint16_t *latest = &plays->latest[next.viewer % VIEWER_SLOTS];
    struct recent_play *play = &plays->ring[*latest];
    if (carries_on(play, &next)) {
        play->sent.end = max_u64(play->sent.end, next.sent.end);
        play->ended = fmax(play->ended, next.ended);
    } else if (was_a_glance(play, &next, record->size)) {
        next.target = play->target;
        *play = next;
    } else if ((next.target = strdup(record->target))) {
        *latest = (uint16_t)(plays->count++ % RECENT_PLAYS_MAX);
        free(plays->ring[*latest].target);
        plays->ring[*latest] = next;
    }
    plays->revision++;
}

void recent_plays_observe(struct recent_plays *plays, const struct access_record *record)
{
    uint64_t sent = record->bytes_from_cache + record->bytes_from_origin;
    if (sent < REPLY_BYTES_LEAST || record->status / 100 != 2 || record->is_segmented ||
        strcmp(record->outcome, "pass") == 0 || fields_get(record->request, "Weir-Peek"))
        return;
    size_t length = strlen(record->target);
    if (length > TARGET_LENGTH_MAX)
        return;
    uint64_t client = XXH3_64bits(record->client, strlen(record->client));
    struct recent_play next = {
        .viewer = XXH3_64bits_withSeed(record->target, length, client),
        .sent = {record->offset, record->offset + sent},
        .began = record->began,
        .ended = record->began + record->duration,
    };
    pthread_mutex_lock(&plays->mutex);
    note(plays, next, record);
    pthread_mutex_unlock(&plays->mutex);
}

uint64_t recent_plays_revision(struct recent_plays *plays)
{
    return plays->revision;
}

uint64_t recent_plays_count(struct recent_plays *plays)
{
    return plays->count;
}

bool recent_plays_copy(struct recent_plays *plays, uint64_t number, struct recent_play *copy)
{
    pthread_mutex_lock(&plays->mutex);
    *copy = plays->ring[number % RECENT_PLAYS_MAX];
    bool is_kept = number < plays->count && plays->count - number <= RECENT_PLAYS_MAX;
    copy->target = is_kept ? strdup(copy->target) : NULL;
    pthread_mutex_unlock(&plays->mutex);
    return copy->target;
}
