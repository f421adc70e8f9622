/* Inside a transcoding process. libavformat reads the source (worker_source.c) and libavcodec
 * decodes it (worker_segment.c); GStreamer scales, turns, mixes and encodes (worker_video.c,
 * worker_sound.c). The process does one piece of work and ends, so it frees little, and any failure
 * ends it on the spot. */
#pragma once

#include "media/transcode/transcode.h"

#include <gst/app/app.h>
#include <libavcodec/avcodec.h>
#include <libavformat/avformat.h>

#define TICK ((AVRational){1, TICKS})

/* worker.c: the way to the parent. */
size_t worker_read(void *buffer, size_t length, uint64_t offset, bool is_media);
_Noreturn void worker_succeed(const void *result, size_t length);
PRINTF_LIKE(1) _Noreturn void worker_fail(const char *format, ...);
/* Fails if `error` is one of FFmpeg's, and `pointer` if it is NULL. */
void worker_check(int error, const char *doing);
void *worker_need(void *pointer);

/* worker_source.c */
struct source {
    AVFormatContext *format;
    uint64_t size, position;
    bool is_media; /* it is past the headers */
};

/* `in_full` reads as much as it takes to learn the codecs' parameters and the duration. */
void source_open(struct source *source, uint64_t size, bool in_full);
void source_close(struct source *source);
/* The track's decoder; a failure names the codec. */
const AVCodec *source_codec(const AVStream *track);

/* worker_cutlist.c and worker_segment.c: the two kinds of work. */
_Noreturn void worker_make_cutlist(uint64_t size);
_Noreturn void worker_make_segment(const struct transcode_order *order);

/* worker_encoder.c: a pipeline that is given raw samples, and keeps what it makes of them. */
struct encoder {
    GstAppSrc *in;
    GstAppSink *out;
};

/* The name of an element that is needed and missing, and its package; or NULL. */
const char *encoder_find_missing(bool should_load, const char **package);
PRINTF_LIKE(2) void encoder_open(struct encoder *encoder, const char *format, ...);
/* Takes over both. */
void encoder_push(struct encoder *encoder, GstBuffer *buffer, GstCaps *caps);
/* Ends the input. Each call gives the next packet, timed in ticks, and at last NULL. */
AVPacket *encoder_pull(struct encoder *encoder);

/* worker_video.c: the pictures that are shown from the order's start until its end. */
struct video {
    const struct transcode_order *order;
    struct encoder encoder;
    AVFrame *before; /* the last one before the start */
    int64_t latest;
    size_t count;
    bool is_complete;
};

void video_begin(struct video *video, const struct transcode_order *order);
/* `time` is AV_NOPTS_VALUE if the frame has none. */
void video_take(struct video *video, const AVFrame *frame, int64_t time);
void video_describe(const struct video *video, AVCodecParameters *parameters);
void video_write(struct video *video, AVFormatContext *segment, int track);

/* worker_sound.c: the sound of the same stretch. */
struct sound {
    const struct transcode_order *order;
    int64_t first, last; /* the AAC frames that are this segment's, less the last */
    /* What the encoder is to be given, in the source's own format and rate. */
    AVFrame *model;
    uint8_t *samples;
    int64_t from, to, reached;
    int anchor_samples; /* in the frame whose time placed the rest */
    bool is_complete;
};

void sound_begin(struct sound *sound, const struct transcode_order *order);
/* The time from which it needs packets. */
int64_t sound_lead_in(const struct sound *sound);
void sound_take(struct sound *sound, const AVFrame *frame, const AVStream *track);
void sound_describe(const struct sound *sound, AVCodecParameters *parameters);
void sound_write(struct sound *sound, AVFormatContext *segment, int track);

/* worker_output.c: MPEG-TS in memory. */
AVFormatContext *output_create(void);
AVStream *output_add_track(AVFormatContext *segment);
void output_begin(AVFormatContext *segment);
/* Takes over the packet, whose time is in ticks. */
void output_write(AVFormatContext *segment, int track, AVPacket *packet);
_Noreturn void output_deliver(AVFormatContext *segment);
