#include "web/advice/curve.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <xxhash.h>

/* Hundredths, about 12% apart, and round enough to be settings. */
static const unsigned decade[] = {100, 110, 125, 140, 160, 180, 200, 225, 250, 275,
                                  300, 350, 400, 450, 500, 550, 600, 700, 800, 900};

enum {
    RUNGS = 5 * COUNT_OF(decade) + 1, /* from 10 kbit/s to 1 Gbit/s */
    SAMPLE_AIM = 256,
    SAMPLE_LEAST = 24,
    SAMPLE_MAX = 2 * SAMPLE_AIM,
    FRAMES_AIM = 4000000,
};

struct member {
    char *path;
    uint64_t identity; /* of all that `need` depends on */
    uint64_t size;
    struct plan_terms terms;
    enum track_kind kind;
    double value;
    bool follows_cutoff, measured;
    uint64_t need[RUNGS];
};

struct sample {
    struct member members[SAMPLE_MAX];
    size_t count;
};

struct curve {
    struct hub *hub;
    struct live_settings *live;
    struct settings settings;
    uint64_t titles, bytes, frames; /* of every title that has a plan */
    double share;                   /* of them that the sample takes */
    struct sample sample, earlier;
};

static uint64_t cutoff_at(size_t rung)
{
    uint64_t cutoff = decade[rung % COUNT_OF(decade)] * UINT64_C(100);
    for (size_t i = 0; i < rung / COUNT_OF(decade); i++)
        cutoff *= 10;
    return cutoff;
}

static void count_title(void *context, const struct title_report *title)
{
    struct curve *curve = context;
    if (!title->plan)
        return;
    curve->titles++;
    curve->bytes += title->size;
    curve->frames += title->plan->frame_count;
}

static uint64_t identify(const struct member *member, uint64_t path_hash, uint64_t frames)
{
    const struct plan_terms *terms = &member->terms;
    const double facts[] = {
        (double)member->size, (double)frames,    terms->staging,
        terms->layout,        terms->latency,    terms->overhead,
        terms->start_delay,   terms->read_ahead, member->follows_cutoff ? 0 : (double)terms->cutoff,
    };
    return XXH3_64bits_withSeed(facts, sizeof facts, path_hash + member->kind);
}

static void pick_title(void *context, const struct title_report *title)
{
    struct curve *curve = context;
    if (!title->plan || curve->sample.count == SAMPLE_MAX)
        return;
    uint64_t hash = XXH3_64bits(title->path, strlen(title->path));
    if ((double)hash * 0x1p-64 > curve->share)
        return;
    const struct origin_settings *origin = settings_origin_of(&curve->settings, title->path);
    struct member *member = &curve->sample.members[curve->sample.count++];
    *member = (struct member){
        .path = strdup(title->path),
        .size = title->size,
        .terms = title->plan->terms,
        .kind = title->kind,
        .value = title->value,
        .follows_cutoff = !origin || origin->cutoff == 0,
    };
    member->identity = identify(member, hash, title->plan->frame_count);
}

static bool recall(const struct sample *earlier, struct member *member)
{
    for (size_t i = 0; i < earlier->count; i++) {
        if (earlier->members[i].measured && earlier->members[i].identity == member->identity) {
            memcpy(member->need, earlier->members[i].need, sizeof member->need);
            return true;
        }
    }
    return false;
}

static bool measure(struct hub *hub, struct member *member, const atomic_bool *stopping)
{
    struct frame_table table = {0};
    bool going = member->path && control_frames(hub, member->path, &table);
    bool settled = false; /* no higher cutoff needs less */
    for (size_t rung = 0; going && rung < RUNGS; rung++) {
        if (settled) {
            member->need[rung] = member->need[rung - 1];
            continue;
        }
        struct plan_terms terms = member->terms;
        if (member->follows_cutoff)
            terms.cutoff = playlist_share_of_cutoff(member->kind, cutoff_at(rung));
        struct plan *plan = *stopping ? NULL : plan_make(&table, &terms);
        if (!(going = plan))
            break;
        member->need[rung] = plan->header.bytes + plan->staged.bytes;
        settled = !plan->staged.bytes || !member->follows_cutoff || terms.staging == STAGING_NONE;
        plan_free(plan);
    }
    frames_free(&table);
    return going;
}

static int by_falling_value(const void *a, const void *b)
{
    double left = ((const struct member *)a)->value, right = ((const struct member *)b)->value;
    return (left < right) - (left > right);
}

static json_t *point_at(const struct curve *curve, size_t rung, size_t measured, double scale)
{
    double need = 0, room = (double)curve->settings.cache_size / scale;
    size_t fitting = 0;
    for (size_t i = 0; i < curve->sample.count; i++) {
        const struct member *member = &curve->sample.members[i];
        if (!member->measured)
            continue;
        need += (double)member->need[rung];
        fitting += need <= room;
    }
    return json_pack("{so so so}", "cutoff", json_count(cutoff_at(rung)), "bytes",
                     json_count((uint64_t)llround(need * scale)), "titles_safe",
                     json_count((fitting * curve->titles + measured / 2) / measured));
}

static json_t *describe(struct curve *curve)
{
    size_t measured = 0;
    uint64_t bytes = 0;
    for (size_t i = 0; i < curve->sample.count; i++) {
        const struct member *member = &curve->sample.members[i];
        measured += member->measured;
        bytes += member->measured ? member->size : 0;
    }
    qsort(curve->sample.members, curve->sample.count, sizeof(struct member), by_falling_value);
    json_t *points = json_array();
    for (size_t rung = 0; measured && bytes && curve->bytes && rung < RUNGS; rung++)
        json_array_append_new(
            points, point_at(curve, rung, measured, (double)curve->bytes / (double)bytes));
    return json_pack("{so so so so so}", "titles", json_count(curve->titles), "sampled",
                     json_count(measured), "total_bytes", json_count(curve->bytes), "cache_size",
                     json_count(curve->settings.cache_size), "points", points);
}

json_t *curve_make(void *context, const atomic_bool *stopping)
{
    struct curve *curve = context;
    curve->settings = *live_settings_lock(curve->live);
    live_settings_unlock(curve->live);

    curve->titles = curve->bytes = curve->frames = 0;
    control_each_title(curve->hub, NULL, count_title, curve);
    double titles = fmax((double)curve->titles, 1), frames = fmax((double)curve->frames, 1);
    curve->share = fmax(SAMPLE_LEAST / titles, fmin(SAMPLE_AIM / titles, FRAMES_AIM / frames));

    curve->earlier = curve->sample;
    curve->sample.count = 0;
    control_each_title(curve->hub, NULL, pick_title, curve);
    for (size_t i = 0; i < curve->sample.count; i++) {
        struct member *member = &curve->sample.members[i];
        member->measured = recall(&curve->earlier, member) ||
                           (!*stopping && measure(curve->hub, member, stopping));
        free(member->path);
        member->path = NULL;
    }
    return describe(curve);
}

struct curve *curve_create(struct hub *hub, struct live_settings *live)
{
    struct curve *curve = calloc(1, sizeof *curve);
    if (curve) {
        curve->hub = hub;
        curve->live = live;
    }
    return curve;
}

void curve_destroy(struct curve *curve)
{
    free(curve);
}
