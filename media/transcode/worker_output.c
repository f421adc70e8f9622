#include "media/transcode/worker.h"

/* MPEG-TS has no times below zero, and its clock runs ahead of the frames. */
enum { CLOCK_START = 2 * TICKS, CLOCK_LEAD_US = 700000 };

AVFormatContext *output_create(void)
{
    AVFormatContext *segment;
    worker_check(avformat_alloc_output_context2(&segment, NULL, "mpegts", NULL), "writing");
    worker_check(avio_open_dyn_buf(&segment->pb), "writing");
    segment->max_delay = CLOCK_LEAD_US;
    segment->max_interleave_delta = 0; /* one track is written after the other */
    return segment;
}

AVStream *output_add_track(AVFormatContext *segment)
{
    AVStream *track = worker_need(avformat_new_stream(segment, NULL));
    track->time_base = TICK;
    return track;
}

void output_begin(AVFormatContext *segment)
{
    AVDictionary *options = NULL;
    /* The packets' counters cannot go on from a segment that may never be made. */
    av_dict_set(&options, "mpegts_flags", "initial_discontinuity", 0);
    av_dict_set(&options, "mpegts_copyts", "1", 0);
    av_dict_set(&options, "pat_period", "60", 0);
    av_dict_set(&options, "sdt_period", "60", 0);
    worker_check(avformat_write_header(segment, &options), "writing");
}

void output_write(AVFormatContext *segment, int track, AVPacket *packet)
{
    packet->stream_index = track;
    packet->dts = packet->pts += CLOCK_START;
    worker_check(av_interleaved_write_frame(segment, packet), "writing");
    av_packet_free(&packet);
}

void output_deliver(AVFormatContext *segment)
{
    uint8_t *bytes;
    worker_check(av_write_trailer(segment), "writing");
    int length = avio_close_dyn_buf(segment->pb, &bytes);
    if (length <= 0)
        worker_fail("it has no frames where its header says that it has");
    worker_succeed(bytes, (size_t)length);
}
