/* Makes a source's cutlist from its header and index, without reading it through. */
#include "media/transcode/worker.h"

#include <libavutil/display.h>
#include <math.h>
#include <string.h>

enum { FIRST_PACKETS_MAX = 500, FRAME_RATE_MAX = 240 };

#define DURATION_MAX (INT64_C(20) * 3600 * TICKS)

/* The default track of its type, or else the first. */
static AVStream *choose_track(const AVFormatContext *format, enum AVMediaType type)
{
    AVStream *chosen = NULL;
    for (unsigned i = 0; i < format->nb_streams; i++) {
        AVStream *track = format->streams[i];
        bool is_empty =
            strstr(format->iformat->name, "mp4") && avformat_index_get_entries_count(track) == 0;
        if (track->codecpar->codec_type != type || is_empty ||
            (track->disposition & AV_DISPOSITION_ATTACHED_PIC))
            continue;
        if (!chosen || (track->disposition & ~chosen->disposition & AV_DISPOSITION_DEFAULT))
            chosen = track;
    }
    return chosen;
}

static uint32_t turns_of(const AVStream *track)
{
    const uint8_t *matrix = av_stream_get_side_data(track, AV_PKT_DATA_DISPLAYMATRIX, NULL);
    double anticlockwise = matrix ? av_display_rotation_get((const int32_t *)matrix) : 0;
    return isfinite(anticlockwise) ? (uint32_t)(4 - lround(anticlockwise / 90)) % 4 : 0;
}

static void note_video(AVFormatContext *format, AVStream *track, struct source_facts *facts)
{
    const AVCodecParameters *video = track->codecpar;
    const char *codec = source_codec(track)->name;
    if (video->format < 0 || video->width < 2 || video->height < 2)
        worker_fail("its %s video cannot be decoded", codec);
    if (video->width > SIDE_MAX || video->height > SIDE_MAX)
        worker_fail("its picture has a side of over %d pixels", SIDE_MAX);
    AVRational pixel = av_guess_sample_aspect_ratio(format, track, NULL);
    AVRational rate = av_guess_frame_rate(format, track, NULL);
    if (pixel.num <= 0 || pixel.den <= 0)
        pixel = (AVRational){1, 1};
    if (rate.num <= 0 || rate.den <= 0 || av_q2d(rate) > FRAME_RATE_MAX)
        rate = (AVRational){30, 1};
    facts->video_track = track->index;
    facts->width = (uint32_t)video->width;
    facts->height = (uint32_t)video->height;
    facts->turns = turns_of(track);
    facts->pixel_shape[0] = (uint32_t)pixel.num, facts->pixel_shape[1] = (uint32_t)pixel.den;
    facts->frame_rate[0] = (uint32_t)rate.num, facts->frame_rate[1] = (uint32_t)rate.den;
}

static void note_sound(const AVStream *track, struct source_facts *facts)
{
    const AVCodecParameters *sound = track->codecpar;
    const char *codec = source_codec(track)->name;
    if (sound->sample_rate <= 0 || sound->ch_layout.nb_channels <= 0)
        worker_fail("its %s sound cannot be decoded", codec);
    facts->sound_track = track->index;
    facts->sample_rate = (uint32_t)sound->sample_rate;
    facts->channels = (uint32_t)sound->ch_layout.nb_channels;
}

static int64_t start_of(const AVStream *track)
{
    if (!track)
        return INT64_MAX;
    int64_t start = track->start_time == AV_NOPTS_VALUE ? 0 : track->start_time;
    return av_rescale_q(start, track->time_base, TICK);
}

/* Notes when the sound starts, and returns how long after its time in the index a key frame is
 * shown. */
static int64_t read_first_packets(AVFormatContext *format, struct source_facts *facts)
{
    AVPacket *packet = worker_need(av_packet_alloc());
    bool needs_video = facts->video_track != NO_TRACK, needs_sound = facts->sound_track != NO_TRACK;
    int64_t delay = 0;
    for (int i = 0; i < FIRST_PACKETS_MAX && (needs_video || needs_sound) &&
                    av_read_frame(format, packet) >= 0;
         i++) {
        bool is_timed = packet->pts != AV_NOPTS_VALUE;
        if (needs_sound && packet->stream_index == facts->sound_track) {
            facts->sound_start = is_timed ? packet->pts : 0;
            needs_sound = false;
        } else if (needs_video && packet->stream_index == facts->video_track) {
            const AVIndexEntry *entry =
                avformat_index_get_entry(format->streams[packet->stream_index], 0);
            delay = is_timed && entry ? packet->pts - entry->timestamp : 0;
            needs_video = false;
        }
        av_packet_unref(packet);
    }
    return delay;
}

/* Other containers have no index, and what libavformat lists of them is only what it has passed. */
static bool has_index(const AVFormatContext *format)
{
    const char *name = format->iformat->name;
    return strstr(name, "mp4") || strstr(name, "matroska") || strstr(name, "avi") ||
           strstr(name, "flv");
}

static void list_keys(AVFormatContext *format, AVStream *track, int64_t delay, int64_t zero,
                      struct text *keys)
{
    int64_t latest = start_of(track) - zero;
    text_append(keys, &latest, sizeof latest);
    if (!has_index(format))
        return;
    av_seek_frame(format, track->index, 0, AVSEEK_FLAG_BACKWARD); /* Matroska's is read only now */
    for (int i = 0; i < avformat_index_get_entries_count(track); i++) {
        const AVIndexEntry *entry = avformat_index_get_entry(track, i);
        int64_t time = av_rescale_q(entry->timestamp + delay, track->time_base, TICK) - zero;
        if ((entry->flags & AVINDEX_KEYFRAME) && time > latest) {
            text_append(keys, &time, sizeof time);
            latest = time;
        }
    }
}

/* On the source's own clock. */
static int64_t end_of(const AVFormatContext *format, const AVStream *track)
{
    if (!track)
        return INT64_MIN;
    if (track->duration > 0)
        return start_of(track) + av_rescale_q(track->duration, track->time_base, TICK);
    if (format->duration <= 0)
        worker_fail("it does not say how long it is");
    return av_rescale_q(format->duration, AV_TIME_BASE_Q, TICK);
}

void worker_make_cutlist(uint64_t size)
{
    struct source source;
    struct source_facts facts = {.size = size, .video_track = NO_TRACK, .sound_track = NO_TRACK};
    source_open(&source, size, true);
    AVFormatContext *format = source.format;
    AVStream *video = choose_track(format, AVMEDIA_TYPE_VIDEO);
    AVStream *sound = choose_track(format, AVMEDIA_TYPE_AUDIO);
    if (!video && !sound)
        worker_fail("it has no picture or sound");
    if (video)
        note_video(format, video, &facts);
    if (sound)
        note_sound(sound, &facts);
    facts.zero = MIN(start_of(video), start_of(sound));
    int64_t duration = MAX(end_of(format, video), end_of(format, sound)) - facts.zero;
    if (duration <= 0 || duration > DURATION_MAX)
        worker_fail("it claims to last %.0f s; the limit is %d hours", (double)duration / TICKS,
                    (int)(DURATION_MAX / TICKS / 3600));

    struct text keys = {0}, result = {0};
    int64_t delay = read_first_packets(format, &facts);
    if (video)
        list_keys(format, video, delay, facts.zero, &keys);
    text_append(&result, &facts, sizeof facts);
    cutlist_choose_cuts((int64_t *)keys.data, keys.length / sizeof(int64_t), duration, &result);
    struct cutlist *cutlist = worker_need(keys.failed || result.failed ? NULL : result.data);
    cutlist->facts.count = (uint32_t)((result.length - sizeof facts) / sizeof(int64_t) - 1);
    worker_succeed(result.data, result.length);
}
