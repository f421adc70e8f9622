/* Sound that joins without a gap or a click, though each segment is encoded alone.
 *
 * AAC frames overlap, so a frame decodes rightly only after one that was made of the very same
 * samples. All segments therefore count frames on one grid from time 0. Each encodes a few frames
 * more at either end, and keeps only its own. */
#include "media/transcode/worker.h"

#include <stdlib.h>
#include <string.h>

enum {
    AAC_FRAME = 1024,
    FRAMES_BEFORE = 4,
    FRAMES_AFTER = 3,
    DECODER_SETTLES = TICKS / 8,
    OVERRUN_SECONDS = 10, /* past the stated end of the source */
};

#define JITTER 0.03 /* seconds by which a time may be out, with no samples missing */
#define ROUNDING 0.0015

static int64_t frame_at(const struct sound *sound, int64_t time)
{
    return av_rescale(time, sound->order->shape.sample_rate, (int64_t)TICKS * AAC_FRAME);
}

static int64_t time_of_frame(const struct sound *sound, int64_t frame)
{
    return av_rescale(frame * AAC_FRAME, TICKS, sound->order->shape.sample_rate);
}

void sound_begin(struct sound *sound, const struct transcode_order *order)
{
    *sound = (struct sound){.order = order};
    sound->first = frame_at(sound, order->start);
    sound->last = frame_at(sound, order->end + (order->is_last ? OVERRUN_SECONDS * TICKS : 0));
}

int64_t sound_lead_in(const struct sound *sound)
{
    return time_of_frame(sound, sound->first - FRAMES_BEFORE) - DECODER_SETTLES;
}

static size_t stride_of(const AVFrame *frame)
{
    return (size_t)av_get_bytes_per_sample(frame->format) * (size_t)frame->ch_layout.nb_channels;
}

/* Begins with silence, which stays wherever the source has no sound. */
static void make_room(struct sound *sound, AVFrame *model)
{
    int64_t rate = sound->order->shape.sample_rate;
    sound->model = worker_need(model);
    sound->from = av_rescale((sound->first - FRAMES_BEFORE) * AAC_FRAME, model->sample_rate, rate);
    sound->to = av_rescale((sound->last + FRAMES_AFTER) * AAC_FRAME, model->sample_rate, rate);
    sound->reached = AV_NOPTS_VALUE;
    size_t length = (size_t)(sound->to - sound->from) * stride_of(model);
    sound->samples = worker_need(malloc(length));
    bool is_unsigned = av_get_packed_sample_fmt(model->format) == AV_SAMPLE_FMT_U8;
    memset(sound->samples, is_unsigned ? 0x80 : 0, length);
}

/* Matroska and FLV round times to milliseconds, which is dozens of samples. But a codec's frames
 * begin a whole number of its shortest from the first, so the true place can be told. */
static int64_t place_of(const struct sound *sound, const AVFrame *frame, const AVStream *track)
{
    const struct source_facts *facts = &sound->order->facts;
    AVRational sample = {1, frame->sample_rate};
    enum AVCodecID codec = track->codecpar->codec_id;
    int64_t step = codec == AV_CODEC_ID_OPUS     ? 120
                   : codec == AV_CODEC_ID_VORBIS ? 64
                                                 : frame->nb_samples;
    int64_t since = av_rescale_q(frame->pts - facts->sound_start, track->time_base, sample);
    int64_t on_step = av_rescale(since, 1, step) * step;
    if (av_cmp_q(track->time_base, sample) != 0 &&
        (double)llabs(on_step - since) <= ROUNDING * frame->sample_rate)
        since = on_step;
    return since + av_rescale_q(facts->sound_start, track->time_base, sample) -
           av_rescale_q(facts->zero, TICK, sample);
}

static void copy_samples(struct sound *sound, const AVFrame *frame, int64_t place)
{
    size_t stride = stride_of(frame);
    size_t planes = av_sample_fmt_is_planar(frame->format) ? frame->ch_layout.nb_channels : 1;
    size_t width = stride / planes;
    for (int64_t at = MAX(place, sound->from); at < MIN(place + frame->nb_samples, sound->to); at++)
        for (size_t plane = 0; plane < planes; plane++)
            memcpy(sound->samples + (size_t)(at - sound->from) * stride + plane * width,
                   frame->extended_data[plane] + (size_t)(at - place) * width, width);
}

static void shift_samples(struct sound *sound, int64_t by)
{
    size_t stride = stride_of(sound->model), gap = (size_t)llabs(by) * stride;
    size_t kept = (size_t)(sound->to - sound->from) * stride - gap;
    memmove(sound->samples + (by > 0 ? gap : 0), sound->samples + (by > 0 ? 0 : gap), kept);
}

/* Frames lie end to end, and the first of the longest says where. Muxers disagree on when a short
 * Vorbis frame begins, so going by one would put two segments out of step. */
static int64_t settle(struct sound *sound, const AVFrame *frame, int64_t place)
{
    bool follows = sound->reached > sound->from &&
                   (double)llabs(place - sound->reached) < JITTER * frame->sample_rate;
    if (follows && frame->nb_samples <= sound->anchor_samples)
        return sound->reached;
    if (follows)
        shift_samples(sound, place - sound->reached);
    sound->anchor_samples = frame->nb_samples;
    return place;
}

void sound_take(struct sound *sound, const AVFrame *frame, const AVStream *track)
{
    if (frame->nb_samples <= 0 || frame->sample_rate <= 0)
        return;
    if (!sound->model)
        make_room(sound, av_frame_clone(frame));
    const AVFrame *model = sound->model;
    if (frame->format != model->format || frame->sample_rate != model->sample_rate ||
        frame->ch_layout.nb_channels != model->ch_layout.nb_channels)
        return;
    int64_t place = frame->pts == AV_NOPTS_VALUE ? sound->reached : place_of(sound, frame, track);
    if (place == AV_NOPTS_VALUE)
        return;
    place = settle(sound, frame, place);
    copy_samples(sound, frame, place);
    sound->reached = place + frame->nb_samples;
    sound->is_complete = sound->reached >= sound->to;
}

void sound_describe(const struct sound *sound, AVCodecParameters *parameters)
{
    parameters->codec_type = AVMEDIA_TYPE_AUDIO;
    parameters->codec_id = AV_CODEC_ID_AAC;
    parameters->sample_rate = (int)sound->order->shape.sample_rate;
    parameters->frame_size = AAC_FRAME;
    av_channel_layout_default(&parameters->ch_layout, (int)sound->order->shape.channels);

    /* The AudioSpecificConfig, from which the muxer writes each frame's ADTS header. */
    static const int rates[] = {48000, 44100, 32000, 24000, 22050, 16000, 12000, 11025, 8000};
    enum { LOW_COMPLEXITY = 2, INDEX_OF_48000 = 3 };
    unsigned index = 0;
    while (index + 1 < COUNT_OF(rates) && rates[index] != parameters->sample_rate)
        index++;
    unsigned config =
        LOW_COMPLEXITY << 11 | (INDEX_OF_48000 + index) << 7 | sound->order->shape.channels << 3;
    parameters->extradata = worker_need(av_mallocz(2 + AV_INPUT_BUFFER_PADDING_SIZE));
    parameters->extradata[0] = (uint8_t)(config >> 8);
    parameters->extradata[1] = (uint8_t)config;
    parameters->extradata_size = 2;
}

static GstCaps *caps_of(const AVFrame *model)
{
    static const char *const formats[AV_SAMPLE_FMT_NB] = {
        [AV_SAMPLE_FMT_U8] = "U8",     [AV_SAMPLE_FMT_S16] = "S16LE", [AV_SAMPLE_FMT_S32] = "S32LE",
        [AV_SAMPLE_FMT_FLT] = "F32LE", [AV_SAMPLE_FMT_DBL] = "F64LE",
    };
    const char *format = formats[av_get_packed_sample_fmt(model->format)];
    if (!format)
        worker_fail("its sound is %s, which weir cannot convert",
                    av_get_sample_fmt_name(model->format));
    AVChannelLayout layout = model->ch_layout;
    if (layout.order != AV_CHANNEL_ORDER_NATIVE)
        av_channel_layout_default(&layout, layout.nb_channels);
    /* The two number their speakers alike, but for GStreamer's second subwoofer. */
    guint64 mask = (layout.u.mask & 0x1ff) | (layout.u.mask & ~UINT64_C(0x1ff)) << 1;
    return gst_caps_new_simple("audio/x-raw", "format", G_TYPE_STRING, format, "layout",
                               G_TYPE_STRING, "interleaved", "rate", G_TYPE_INT, model->sample_rate,
                               "channels", G_TYPE_INT, layout.nb_channels, "channel-mask",
                               GST_TYPE_BITMASK, layout.nb_channels > 1 ? mask : 0, NULL);
}

static void make_silence(struct sound *sound)
{
    AVFrame *model = worker_need(av_frame_alloc());
    model->format = AV_SAMPLE_FMT_FLT;
    model->sample_rate = (int)sound->order->shape.sample_rate;
    av_channel_layout_default(&model->ch_layout, 1);
    make_room(sound, model);
}

/* The last segment's sound ends with the source's, or with its picture if that is later. */
static void find_end(struct sound *sound)
{
    int rate = sound->model->sample_rate;
    int64_t end = av_rescale(MIN(MAX(sound->reached, 0), sound->to), TICKS, rate);
    int64_t last = MAX(frame_at(sound, MAX(end, sound->order->end)), sound->first + 1);
    sound->last = MIN(sound->last, last);
    sound->to = MIN(sound->to, av_rescale(time_of_frame(sound, last + FRAMES_AFTER), rate, TICKS));
}

void sound_write(struct sound *sound, AVFormatContext *segment, int track)
{
    const struct shape *shape = &sound->order->shape;
    if (!sound->model)
        make_silence(sound);
    if (sound->order->is_last)
        find_end(sound);
    /* Noise substitution would put different noise on the two sides of a join. */
    struct encoder encoder;
    encoder_open(&encoder,
                 "audioconvert ! audioresample ! audio/x-raw,rate=%u,channels=%u ! "
                 "avenc_aac bitrate=%u aac-coder=fast aac-pns=false",
                 shape->sample_rate, shape->channels, (unsigned)shape->sound_rate);
    GstBuffer *buffer = gst_buffer_new_wrapped(sound->samples, (size_t)(sound->to - sound->from) *
                                                                   stride_of(sound->model));
    buffer->pts = 0;
    encoder_push(&encoder, buffer, caps_of(sound->model));

    /* The encoder's first packet comes before its first samples. The very first segment keeps the
     * packet before its own too, or its sound would fade in. */
    int64_t frame = sound->first - FRAMES_BEFORE - 1;
    for (AVPacket *packet; frame < sound->last && (packet = encoder_pull(&encoder)); frame++) {
        packet->pts = time_of_frame(sound, frame);
        if (frame >= sound->first - (sound->first == 0))
            output_write(segment, track, packet);
    }
}
