#include "media/transcode/cutlist.h"

#include <math.h>

enum {
    SEGMENT_LEAST = 3 * TICKS, /* but for the last, which is at least: */
    REMNANT_LEAST = TICKS,
    SEGMENT_STEP = 4 * TICKS,
    SEGMENT_MOST = 21 * TICKS / 2, /* encoders often leave 10 s between key frames */
};

#define VIDEO_RATE_LEAST 32000.0
#define VIDEO_PEAK 1.25       /* the encoder's buffer of a second, spent within one segment */
#define PACKET_OVERHEAD 1.06  /* of MPEG-TS */
#define FRAME_OVERHEAD 1000.0 /* bits: a frame's header, and the padding of its last packet */

void cutlist_choose_cuts(const int64_t *keys, size_t count, int64_t duration, struct text *cuts)
{
    int64_t cut = 0, grid = count ? keys[0] : 0;
    for (size_t next = 0, made = 0; cut <= duration - REMNANT_LEAST || made == 0; made++) {
        text_append(cuts, &cut, sizeof cut);
        while (next < count && keys[next] < cut + SEGMENT_LEAST)
            next++;
        if (next < count && keys[next] <= cut + SEGMENT_MOST)
            cut = keys[next];
        else
            cut += SEGMENT_STEP + (made == 0 && grid > 0 && grid < SEGMENT_LEAST ? grid : 0);
    }
    text_append(cuts, &duration, sizeof duration);
}

static bool is_within(uint32_t value, uint32_t least, uint32_t most)
{
    return value >= least && value <= most;
}

static bool has_sense(const struct source_facts *facts)
{
    bool has_video = is_within(facts->width, 2, SIDE_MAX) &&
                     is_within(facts->height, 2, SIDE_MAX) && facts->turns < 4 &&
                     facts->pixel_shape[0] && facts->pixel_shape[1] && facts->frame_rate[1];
    bool has_sound = facts->sample_rate && facts->channels;
    return (facts->video_track == NO_TRACK || has_video) &&
           (facts->sound_track == NO_TRACK || has_sound) && is_within(facts->count, 1, CUTS_MAX);
}

const struct cutlist *cutlist_check(const void *bytes, size_t length)
{
    const struct cutlist *cutlist = bytes;
    if (length < sizeof *cutlist || !has_sense(&cutlist->facts) ||
        length != sizeof *cutlist + (cutlist->facts.count + 1) * sizeof *cutlist->cuts ||
        cutlist->cuts[0] != 0)
        return NULL;
    for (const int64_t *cut = cutlist->cuts; cut < cutlist->cuts + cutlist->facts.count; cut++) {
        if (cut[1] <= cut[0] || cut[1] - cut[0] > SEGMENT_MOST + REMNANT_LEAST)
            return NULL;
    }
    return cutlist;
}

uint64_t cutlist_rate(const struct cutlist *cutlist)
{
    double seconds = (double)cutlist->cuts[cutlist->facts.count] / TICKS;
    return (uint64_t)fmin(8 * (double)cutlist->facts.size / seconds, 1e12);
}

static uint32_t even(double side)
{
    return (uint32_t)fmax(2, 2 * floor(side / 2 + 0.49));
}

static void shape_video(const struct cutlist *cutlist, const struct profile *profile,
                        struct shape *shape)
{
    const struct source_facts *facts = &cutlist->facts;
    /* Pixels are made square by shrinking one side, so that neither grows. */
    double pixel = (double)facts->pixel_shape[0] / facts->pixel_shape[1];
    double width = facts->width * fmin(pixel, 1), height = facts->height / fmax(pixel, 1);
    double scale = fmin(1, profile->lines / fmin(width, height));
    shape->width = even(scale * (facts->turns % 2 ? height : width));
    shape->height = even(scale * (facts->turns % 2 ? width : height));
    /* A smaller picture of a frugal source should be more frugal still. */
    double in_proportion = (double)cutlist_rate(cutlist) * scale;
    shape->video_rate =
        min_u64(profile->video_rate, (uint64_t)fmax(in_proportion, VIDEO_RATE_LEAST));
}

static void shape_sound(const struct source_facts *facts, const struct profile *profile,
                        struct shape *shape)
{
    static const uint32_t of_aac[] = {8000, 11025, 12000, 16000, 22050, 24000, 32000, 44100};
    shape->sample_rate = 48000;
    for (size_t i = 0; i < COUNT_OF(of_aac); i++) {
        if (facts->sample_rate == of_aac[i])
            shape->sample_rate = of_aac[i];
    }
    shape->channels = facts->channels > 1 ? 2 : 1;
    shape->sound_rate = min_u64(profile->sound_rate, 4ULL * shape->sample_rate * shape->channels);
}

bool cutlist_shape(const struct cutlist *cutlist, const struct profile *profile,
                   struct shape *shape)
{
    const struct source_facts *facts = &cutlist->facts;
    double frames = 0;
    *shape = (struct shape){0};
    if (profile->lines && facts->video_track != NO_TRACK) {
        shape_video(cutlist, profile, shape);
        frames = (double)facts->frame_rate[0] / facts->frame_rate[1];
    }
    if (facts->sound_track != NO_TRACK)
        shape_sound(facts, profile, shape);
    double payload = VIDEO_PEAK * (double)shape->video_rate + 1.1 * (double)shape->sound_rate;
    shape->bandwidth = (uint64_t)(PACKET_OVERHEAD * payload + FRAME_OVERHEAD * frames);
    return payload > 0;
}
