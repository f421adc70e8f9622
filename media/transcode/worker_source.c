/* libavformat, opened so that it can read nothing but the source. */
#include "media/transcode/worker.h"

#include "media/index/container.h"
#include "media/index/index.h"

#include <string.h>

enum { BUFFER_BYTES = 32 << 10 };

static int read_bytes(void *context, uint8_t *buffer, int room)
{
    struct source *source = context;
    if (source->position >= source->size)
        return AVERROR_EOF;
    size_t count = worker_read(buffer, min_u64((uint64_t)room, source->size - source->position),
                               source->position, source->is_media);
    source->position += count;
    return (int)count;
}

static int64_t seek(void *context, int64_t offset, int whence)
{
    struct source *source = context;
    if (whence & AVSEEK_SIZE)
        return (int64_t)source->size;
    if ((whence & ~AVSEEK_FORCE) != SEEK_SET || offset < 0)
        return AVERROR(EINVAL);
    source->position = (uint64_t)offset;
    return offset;
}

static const char *recognise(uint64_t size)
{
    uint8_t start[MEDIA_SNIFF_BYTES];
    size_t length = min_u64(size, sizeof start);
    for (size_t done = 0; done < length;)
        done += worker_read(start + done, length - done, done, false);
    const struct container *container = container_recognise(start, length);
    if (!container)
        worker_fail("it is in no video or audio format that weir knows");
    return container->demuxer;
}

void source_open(struct source *source, uint64_t size, bool in_full)
{
    const char *demuxer = recognise(size);
    *source = (struct source){.format = worker_need(avformat_alloc_context()), .size = size};
    source->format->pb = worker_need(avio_alloc_context(
        worker_need(av_malloc(BUFFER_BYTES)), BUFFER_BYTES, 0, source, read_bytes, NULL, seek));
    AVDictionary *options = NULL;
    av_dict_set(&options, "format_whitelist", demuxer, 0);
    av_dict_set(&options, "protocol_whitelist", "none", 0);
    av_dict_set(&options, "ignore_chapters", "1", 0);
    if (!in_full) {
        av_dict_set(&options, "fpsprobesize", "0", 0);
        av_dict_set(&options, "skip_estimate_duration_from_pts", "1", 0);
    }
    const AVInputFormat *known = strchr(demuxer, ',') ? NULL : av_find_input_format(demuxer);
    worker_check(avformat_open_input(&source->format, "", known, &options), "reading its header");
    av_dict_free(&options);
    bool header_tells_all = strcmp(demuxer, "mov") == 0 || strcmp(demuxer, "matroska") == 0;
    if (in_full || !header_tells_all)
        worker_check(avformat_find_stream_info(source->format, NULL), "finding its tracks");
}

void source_close(struct source *source)
{
    AVIOContext *io = source->format->pb;
    avformat_close_input(&source->format);
    av_free(io->buffer);
    avio_context_free(&io);
}

const AVCodec *source_codec(const AVStream *track)
{
    const AVCodecParameters *parameters = track->codecpar;
    const AVCodec *codec = avcodec_find_decoder(parameters->codec_id);
    if (!codec)
        worker_fail("there is no decoder for its %s, which is %s",
                    av_get_media_type_string(parameters->codec_type),
                    parameters->codec_id ? avcodec_get_name(parameters->codec_id)
                                         : av_fourcc2str(parameters->codec_tag));
    return codec;
}
