/* Makes one segment. A frame belongs to the segment in whose stretch of time it is shown, so
 * wherever the cuts fall, each is in exactly one. Decoding begins early enough for that. */
#include "media/transcode/worker.h"

enum {
    FIRST_MARGIN = TICKS / 4,
    INTERLEAVE_MAX = 10 * TICKS, /* a track that is this far behind the other has ended */
    SOUND_SEARCH = 3 * TICKS,    /* sound that is not found this far back has a gap */
    REORDER_MAX = TICKS / 4,     /* from decoding a frame to showing it, where nothing says */
};

struct track {
    int index; /* NO_TRACK if it is left out */
    AVCodecContext *decoder;
    size_t packets, frames;
};

struct making {
    const struct transcode_order *order;
    struct source source;
    struct track video_track, sound_track;
    struct video video;
    struct sound sound;
    GQueue video_packets, sound_packets; /* read while looking for the place to begin */
    AVFrame *frame;
};

static AVStream *stream_of(const struct making *making, int index)
{
    if (index < 0 || (unsigned)index >= making->source.format->nb_streams)
        worker_fail("one of its tracks is not where it was");
    return making->source.format->streams[index];
}

static int64_t in_ticks(const struct making *making, int index, int64_t stamp)
{
    if (stamp == AV_NOPTS_VALUE)
        return stamp;
    return av_rescale_q(stamp, stream_of(making, index)->time_base, TICK) -
           making->order->facts.zero;
}

/* AV_NOPTS_VALUE, which is before any time, if it has none. */
static int64_t time_of(const struct making *making, const AVPacket *packet)
{
    if (packet->pts != AV_NOPTS_VALUE || packet->dts == AV_NOPTS_VALUE)
        return in_ticks(making, packet->stream_index, packet->pts);
    return in_ticks(making, packet->stream_index, packet->dts) + REORDER_MAX;
}

/* NULL at the end. */
static AVPacket *read_packet(struct making *making)
{
    const struct source_facts *facts = &making->order->facts;
    AVPacket *packet = worker_need(av_packet_alloc());
    for (int error; (error = av_read_frame(making->source.format, packet)) != AVERROR_EOF;) {
        if (error == AVERROR(EAGAIN))
            continue;
        if (error < 0 && making->order->is_last) /* a tag or a torn frame may end a file */
            break;
        worker_check(error, "reading it");
        if (packet->stream_index == facts->video_track ||
            packet->stream_index == facts->sound_track)
            return packet;
        av_packet_unref(packet);
    }
    av_packet_free(&packet);
    return NULL;
}

static void free_packet(void *packet)
{
    av_packet_free(&(AVPacket *){packet});
}

/* What has been met since a seek. */
struct approach {
    bool has_key;      /* at or before the start */
    bool video_passed; /* the start */
    bool has_sound, sound_is_late;
};

static void approach_by(struct making *making, struct approach *approach, AVPacket *packet)
{
    int64_t time = time_of(making, packet), start = making->order->start;
    if (packet->stream_index == making->video_track.index) {
        if ((packet->flags & AV_PKT_FLAG_KEY) && time <= start && time != AV_NOPTS_VALUE) {
            g_queue_clear_full(&making->video_packets, free_packet);
            approach->has_key = true;
        }
        approach->video_passed |= time > start;
        g_queue_push_tail(&making->video_packets, packet);
    } else if (packet->stream_index == making->sound_track.index) {
        approach->sound_is_late |= !approach->has_sound && time > sound_lead_in(&making->sound);
        approach->has_sound = true;
        g_queue_push_tail(&making->sound_packets, packet);
    } else {
        free_packet(packet);
    }
}

/* Reads up to the start, and says whether it began early enough. */
static bool approach_start(struct making *making, bool insists_on_sound)
{
    bool lacks_video = making->video_track.index == NO_TRACK;
    struct approach approach = {.has_key = lacks_video,
                                .video_passed = lacks_video,
                                .has_sound = making->sound_track.index == NO_TRACK};
    g_queue_clear_full(&making->video_packets, free_packet);
    g_queue_clear_full(&making->sound_packets, free_packet);
    making->source.is_media = true;
    for (AVPacket *packet;
         !(approach.video_passed && approach.has_sound) && (packet = read_packet(making));) {
        bool is_far = time_of(making, packet) > making->order->start + INTERLEAVE_MAX;
        approach_by(making, &approach, packet);
        if (is_far)
            break;
    }
    making->source.is_media = false;
    return approach.has_key && !(insists_on_sound && approach.sound_is_late);
}

static bool seek(struct making *making, int64_t time)
{
    const struct source_facts *facts = &making->order->facts;
    const AVStream *stream =
        stream_of(making, facts->video_track != NO_TRACK ? facts->video_track : facts->sound_track);
    int64_t stamp = av_rescale_q(time + facts->zero, TICK, stream->time_base);
    return av_seek_frame(making->source.format, stream->index, stamp, AVSEEK_FLAG_BACKWARD) >= 0;
}

/* Without an index a seek does not land on a key frame, so it is tried further and further back. */
static void find_start(struct making *making)
{
    const struct transcode_order *order = making->order;
    source_open(&making->source, order->facts.size, false);
    bool has_moved = false;
    for (int64_t margin = FIRST_MARGIN; margin < order->start; margin = 2 * margin + TICKS) {
        has_moved = true;
        if (!seek(making, order->start - margin))
            break;
        if (approach_start(making, margin < SOUND_SEARCH))
            return;
    }
    if (has_moved) {
        source_close(&making->source);
        source_open(&making->source, order->facts.size, false);
    }
    approach_start(making, false);
}

static void open_decoder(struct making *making, struct track *track)
{
    if (track->index == NO_TRACK)
        return;
    const AVStream *stream = stream_of(making, track->index);
    const AVCodec *codec = source_codec(stream);
    AVCodecContext *decoder = track->decoder = worker_need(avcodec_alloc_context3(codec));
    worker_check(avcodec_parameters_to_context(decoder, stream->codecpar), "starting its decoder");
    decoder->pkt_timebase = stream->time_base;
    decoder->max_pixels = (int64_t)SIDE_MAX * SIDE_MAX;
    decoder->flags |= AV_CODEC_FLAG_OUTPUT_CORRUPT; /* or a start in an open group loses frames */
    decoder->flags2 |= AV_CODEC_FLAG2_SKIP_MANUAL;  /* sound is trimmed by its time */
    worker_check(avcodec_open2(decoder, codec, NULL), "starting its decoder");
}

/* A NULL packet drains the decoder. A damaged one is skipped, as a player would skip it. */
static void decode(struct making *making, struct track *track, const AVPacket *packet)
{
    AVFrame *frame = making->frame;
    track->packets += packet != NULL;
    avcodec_send_packet(track->decoder, packet);
    for (; avcodec_receive_frame(track->decoder, frame) >= 0; track->frames++) {
        if (track == &making->video_track)
            video_take(&making->video, frame,
                       in_ticks(making, track->index, frame->best_effort_timestamp));
        else
            sound_take(&making->sound, frame, stream_of(making, track->index));
    }
}

static void take_packet(struct making *making, AVPacket *packet)
{
    int64_t time = time_of(making, packet);
    if (packet->stream_index == making->video_track.index && !making->video.is_complete)
        decode(making, &making->video_track, packet);
    else if (packet->stream_index == making->sound_track.index && !making->sound.is_complete &&
             (time == AV_NOPTS_VALUE || time > sound_lead_in(&making->sound) - TICKS / 2))
        decode(making, &making->sound_track, packet);
    free_packet(packet);
}

static void drain(struct making *making, struct track *track)
{
    if (!track->decoder)
        return;
    decode(making, track, NULL);
    if (track->packets > 1 && !track->frames)
        worker_fail("its %s cannot be decoded at %.0f s", track->decoder->codec->name,
                    (double)making->order->start / TICKS);
}

static void decode_all(struct making *making)
{
    AVPacket *packet;
    while ((packet = g_queue_pop_head(&making->video_packets)) ||
           (packet = g_queue_pop_head(&making->sound_packets)))
        take_packet(making, packet);
    making->source.is_media = true;
    for (bool is_far = false; !is_far &&
                              !(making->video.is_complete && making->sound.is_complete) &&
                              (packet = read_packet(making));) {
        is_far = time_of(making, packet) > making->order->end + INTERLEAVE_MAX;
        take_packet(making, packet);
    }
    drain(making, &making->video_track);
    drain(making, &making->sound_track);
}

void worker_make_segment(const struct transcode_order *order)
{
    bool has_video = order->shape.video_rate, has_sound = order->shape.sound_rate;
    struct making making = {
        .order = order,
        .video_track.index = has_video ? order->facts.video_track : NO_TRACK,
        .sound_track.index = has_sound ? order->facts.sound_track : NO_TRACK,
        .video.is_complete = true,
        .sound.is_complete = true,
        .frame = worker_need(av_frame_alloc()),
    };
    AVFormatContext *segment = output_create();
    if (has_video) {
        video_begin(&making.video, order);
        video_describe(&making.video, output_add_track(segment)->codecpar);
    }
    if (has_sound) {
        sound_begin(&making.sound, order);
        sound_describe(&making.sound, output_add_track(segment)->codecpar);
    }
    find_start(&making);
    open_decoder(&making, &making.video_track);
    open_decoder(&making, &making.sound_track);
    decode_all(&making);

    output_begin(segment);
    if (has_video)
        video_write(&making.video, segment, 0);
    if (has_sound)
        sound_write(&making.sound, segment, has_video);
    output_deliver(segment);
}
