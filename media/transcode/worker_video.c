#include "media/transcode/worker.h"

#include <gst/video/video.h>
#include <libavutil/imgutils.h>
#include <libavutil/pixdesc.h>

static GstVideoFormat format_of(const AVFrame *frame)
{
    static const struct {
        enum AVPixelFormat theirs;
        GstVideoFormat ours;
    } formats[] = {
        {AV_PIX_FMT_YUV420P, GST_VIDEO_FORMAT_I420},
        {AV_PIX_FMT_YUVJ420P, GST_VIDEO_FORMAT_I420},
        {AV_PIX_FMT_YUV422P, GST_VIDEO_FORMAT_Y42B},
        {AV_PIX_FMT_YUVJ422P, GST_VIDEO_FORMAT_Y42B},
        {AV_PIX_FMT_YUV444P, GST_VIDEO_FORMAT_Y444},
        {AV_PIX_FMT_YUVJ444P, GST_VIDEO_FORMAT_Y444},
        {AV_PIX_FMT_YUV411P, GST_VIDEO_FORMAT_Y41B},
        {AV_PIX_FMT_YUVA420P, GST_VIDEO_FORMAT_A420},
        {AV_PIX_FMT_YUV420P10LE, GST_VIDEO_FORMAT_I420_10LE},
        {AV_PIX_FMT_YUV422P10LE, GST_VIDEO_FORMAT_I422_10LE},
        {AV_PIX_FMT_YUV444P10LE, GST_VIDEO_FORMAT_Y444_10LE},
        {AV_PIX_FMT_YUV420P12LE, GST_VIDEO_FORMAT_I420_12LE},
        {AV_PIX_FMT_NV12, GST_VIDEO_FORMAT_NV12},
        {AV_PIX_FMT_GRAY8, GST_VIDEO_FORMAT_GRAY8},
        {AV_PIX_FMT_GBRP, GST_VIDEO_FORMAT_GBR},
        {AV_PIX_FMT_RGB24, GST_VIDEO_FORMAT_RGB},
        {AV_PIX_FMT_BGR24, GST_VIDEO_FORMAT_BGR},
        {AV_PIX_FMT_RGBA, GST_VIDEO_FORMAT_RGBA},
        {AV_PIX_FMT_BGRA, GST_VIDEO_FORMAT_BGRA},
    };
    for (size_t i = 0; i < COUNT_OF(formats); i++) {
        if (formats[i].theirs == frame->format)
            return formats[i].ours;
    }
    worker_fail("its pictures are %s, which weir cannot convert",
                av_get_pix_fmt_name(frame->format));
}

/* What the source leaves unsaid is as GStreamer guesses from the picture's size. */
static void describe_colours(const AVFrame *frame, GstVideoColorimetry *colours)
{
    GstVideoColorMatrix matrix = gst_video_color_matrix_from_iso(frame->colorspace);
    GstVideoTransferFunction transfer = gst_video_transfer_function_from_iso(frame->color_trc);
    GstVideoColorPrimaries primaries = gst_video_color_primaries_from_iso(frame->color_primaries);
    if (matrix != GST_VIDEO_COLOR_MATRIX_UNKNOWN && matrix != GST_VIDEO_COLOR_MATRIX_RGB)
        colours->matrix = matrix;
    colours->transfer = transfer ? transfer : colours->transfer;
    colours->primaries = primaries ? primaries : colours->primaries;
    if (frame->color_range == AVCOL_RANGE_JPEG)
        colours->range = GST_VIDEO_COLOR_RANGE_0_255;
}

static void encode(struct video *video, const AVFrame *frame, int64_t time)
{
    GstVideoInfo info;
    gst_video_info_set_format(&info, format_of(frame), (guint)frame->width, (guint)frame->height);
    info.fps_n = (int)video->order->facts.frame_rate[0];
    info.fps_d = (int)video->order->facts.frame_rate[1];
    if (GST_VIDEO_INFO_IS_YUV(&info))
        describe_colours(frame, &info.colorimetry);

    uint8_t *bytes = g_malloc0(info.size), *planes[GST_VIDEO_MAX_PLANES];
    for (size_t i = 0; i < COUNT_OF(planes); i++)
        planes[i] = bytes + info.offset[i];
    av_image_copy(planes, info.stride, (const uint8_t **)frame->data, frame->linesize,
                  frame->format, frame->width, frame->height);
    GstBuffer *buffer = gst_buffer_new_wrapped(bytes, info.size);
    buffer->pts = (GstClockTime)av_rescale(time, GST_SECOND, TICKS);
    encoder_push(&video->encoder, buffer, gst_video_info_to_caps(&info));
    video->count++;
}

/* With no B-frames, which a weak device is glad of, each frame is decoded when it is shown, and
 * segments join whatever their frame rates. */
void video_begin(struct video *video, const struct transcode_order *order)
{
    static const char *const turnings[] = {"identity", "90r", "180", "90l"};
    const struct shape *shape = &order->shape;
    bool is_on_its_side = order->facts.turns % 2;
    *video = (struct video){
        .order = order, .before = worker_need(av_frame_alloc()), .latest = AV_NOPTS_VALUE};
    encoder_open(&video->encoder,
                 "videoconvertscale method=bilinear2 add-borders=false ! "
                 "video/x-raw,format=I420,width=%u,height=%u,pixel-aspect-ratio=1/1 ! "
                 "videoflip video-direction=%s ! "
                 "x264enc speed-preset=veryfast threads=1 bframes=0 key-int-max=1000 "
                 "pass=qual quantizer=23 bitrate=%u vbv-buf-capacity=1000 ! "
                 "video/x-h264,profile=main,stream-format=byte-stream,alignment=au",
                 is_on_its_side ? shape->height : shape->width,
                 is_on_its_side ? shape->width : shape->height, turnings[order->facts.turns],
                 (unsigned)(shape->video_rate / 1000));
}

void video_take(struct video *video, const AVFrame *frame, int64_t time)
{
    const struct transcode_order *order = video->order;
    const uint32_t *rate = order->facts.frame_rate;
    if (time == AV_NOPTS_VALUE && video->latest != AV_NOPTS_VALUE)
        time = video->latest + av_rescale(TICKS, rate[1], rate[0]);
    else if (video->count > 0 && time <= video->latest)
        time = video->latest + 1;
    video->latest = time;
    video->is_complete |= time >= order->end && !order->is_last;
    if (time >= order->start && !video->is_complete) {
        encode(video, frame, time);
    } else if (video->count == 0 && (time < order->start || !video->before->buf[0])) {
        av_frame_unref(video->before);
        worker_check(av_frame_ref(video->before, frame), "decoding");
    }
}

void video_describe(const struct video *video, AVCodecParameters *parameters)
{
    parameters->codec_type = AVMEDIA_TYPE_VIDEO;
    parameters->codec_id = AV_CODEC_ID_H264;
    parameters->width = (int)video->order->shape.width;
    parameters->height = (int)video->order->shape.height;
}

void video_write(struct video *video, AVFormatContext *segment, int track)
{
    /* A player needs a picture in each segment, so one that stands still is repeated. */
    if (video->count == 0 && video->before->buf[0])
        encode(video, video->before, video->order->start);
    for (AVPacket *packet; video->count > 0 && (packet = encoder_pull(&video->encoder));)
        output_write(segment, track, packet);
}
