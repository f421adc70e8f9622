#include "media/index/demux.h"

#include "media/index/feed.h"

#include <math.h>

#define JUMP_AHEAD 10.0 /* seconds; a clock that moves by more has been reset */
#define JUMP_BACK 1.0
#define UNREAD_MAX (1 * MIB) /* that a scan may leave without having lost its way */

static bool is_video(const AVStream *stream)
{
    return stream->codecpar->codec_type == AVMEDIA_TYPE_VIDEO;
}

/* Subtitles, time codes and cover art lie anywhere in a file, and no player waits for them. */
static bool is_played(const AVStream *stream)
{
    return stream->index < STREAMS_MAX && !(stream->disposition & AV_DISPOSITION_ATTACHED_PIC) &&
           (is_video(stream) || stream->codecpar->codec_type == AVMEDIA_TYPE_AUDIO);
}

static struct feed feed_for(const struct demux *demux, struct index_place place, bool scan)
{
    return (struct feed){.container = demux->container,
                         .input = demux->input,
                         .outline = demux->outline,
                         .place = place,
                         .scan = scan};
}

static double index_tick(const struct demux *demux, AVStream *stream)
{
    if (demux->container->counts_sound_bytes && !is_video(stream) &&
        stream->codecpar->bit_rate > 0 && avformat_index_get_entries_count(stream) > 1) {
        AVIndexEntry first = *avformat_index_get_entry(stream, 0);
        if (avformat_index_get_entry(stream, 1)->timestamp == first.timestamp + first.size)
            return 8.0 / (double)stream->codecpar->bit_rate;
    }
    return av_q2d(stream->time_base);
}

static bool take_entries(struct demux *demux, AVStream *stream)
{
    double tick = index_tick(demux, stream);
    for (int i = 0; i < avformat_index_get_entries_count(stream); i++) {
        const AVIndexEntry *entry = avformat_index_get_entry(stream, i);
        if (entry->pos < 0 || entry->size < 0 || !isfinite(tick))
            return fail(demux->failure, "the file is corrupt: its index makes no sense");
        if (entry->size == 0)
            continue;
        uint64_t end = (uint64_t)entry->pos + demux->container->packet_head + entry->size;
        demux->packets.end = max_u64(demux->packets.end, end);
        struct packet packet = {.offset = entry->pos,
                                .time = (double)entry->timestamp * tick,
                                .stream = stream->index,
                                .video = is_video(stream),
                                .key = entry->flags & AVINDEX_KEYFRAME};
        if (is_played(stream) && !packets_add(&demux->packets, &packet, demux->failure))
            return false;
    }
    return true;
}

/* An AVI's index leaves out frames that repeat the one before, so its last time is what tells. */
static bool lists_every_frame(AVStream *stream)
{
    int count = avformat_index_get_entries_count(stream);
    if (!is_played(stream) || !is_video(stream) || count >= stream->nb_frames)
        return true;
    return count > 0 && (double)avformat_index_get_entry(stream, count - 1)->timestamp >=
                            0.9 * (double)stream->nb_frames;
}

bool demux_index(struct demux *demux, struct index_place place)
{
    struct feed feed = feed_for(demux, place, false);
    bool sound = feed_open(&feed), complete = true;
    for (unsigned i = 0; sound && i < feed.format->nb_streams; i++) {
        complete = complete && lists_every_frame(feed.format->streams[i]);
        sound = take_entries(demux, feed.format->streams[i]);
    }
    feed_close(&feed);
    if (sound && demux->packets.end > demux->input->size)
        return outline_truncated(demux->outline, "its last frame", demux->packets.end);
    if (!complete)
        demux->packets.count = 0;
    return sound;
}

/* A stream's latest packet. */
struct track {
    bool seen;
    int64_t position;
    uint64_t end;
    double time, duration, shift;
};

struct scan {
    struct demux *demux;
    struct feed feed;
    struct track tracks[STREAMS_MAX];
    double first, latest; /* times, over all streams */
};

/* Packets of one Ogg page, laced block or PES share a position or have none: they are laid end to
 * end from it. */
static uint64_t place_packet(struct track *track, const AVPacket *packet)
{
    bool shares = track->seen && (packet->pos < 0 || packet->pos == track->position);
    uint64_t offset = shares ? track->end : (uint64_t)packet->pos;
    if (!shares)
        track->position = packet->pos;
    track->end = offset + max_u64(packet->size, 1);
    return offset;
}

/* Where a broadcast's clock is reset, or recordings were joined, time is made to run on. */
static double time_packet(struct scan *scan, struct track *track, const AVPacket *packet)
{
    const AVFormatContext *format = scan->feed.format;
    double tick = av_q2d(format->streams[packet->stream_index]->time_base);
    bool use_shown = scan->demux->container->no_decode_times || packet->dts == AV_NOPTS_VALUE;
    int64_t stamp = use_shown ? packet->pts : packet->dts;
    double expected = track->seen ? track->time + track->duration : scan->latest;
    double time = stamp == AV_NOPTS_VALUE ? expected : (double)stamp * tick + track->shift;

    if ((format->iformat->flags & AVFMT_TS_DISCONT) && scan->demux->packets.count > 0) {
        double earliest = track->seen ? track->time - JUMP_BACK : scan->latest - JUMP_AHEAD;
        if (time < earliest || time > scan->latest + JUMP_AHEAD) {
            double resumed = expected > scan->latest - JUMP_AHEAD ? expected : scan->latest;
            track->shift += resumed - time;
            time = resumed;
        }
    }
    track->time = time;
    track->duration = (double)packet->duration * tick;
    return time;
}

static bool take_packet(struct scan *scan, const AVPacket *found)
{
    struct demux *demux = scan->demux;
    const AVStream *stream = scan->feed.format->streams[found->stream_index];
    if (!is_played(stream))
        return true;
    struct track *track = &scan->tracks[stream->index];
    if (found->pos < 0 && !track->seen)
        return true;
    struct packet packet = {.offset = place_packet(track, found),
                            .time = time_packet(scan, track, found),
                            .stream = stream->index,
                            .video = is_video(stream),
                            .key = !is_video(stream) || (found->flags & AV_PKT_FLAG_KEY)};
    track->seen = true;
    if (packet.offset >= demux->input->end || !isfinite(packet.time))
        return true;
    if (demux->packets.count == 0)
        scan->first = scan->latest = packet.time;
    scan->latest = fmax(scan->latest, packet.time);
    demux->input->seconds = scan->latest - scan->first;
    return packets_add(&demux->packets, &packet, demux->failure);
}

/* A demuxer may give up quietly, or complain of a tag after the last frame: what counts is whether
 * it left frames unread. */
static bool check_end(struct scan *scan, int error)
{
    const struct demux *demux = scan->demux;
    uint64_t reached = avio_tell(scan->feed.io), size = demux->input->size;
    if (!feed_finish(&scan->feed))
        return false;
    const struct extents *header = &demux->outline->header;
    if (header->count && header->items[header->count - 1].end == size)
        size = header->items[header->count - 1].start;
    uint64_t allowed = error == AVERROR_EOF ? UNREAD_MAX : 4 * KIB;
    return demux->input->stopped || (error != AVERROR(ENOMEM) && reached + allowed >= size) ||
           feed_failed(&scan->feed, error);
}

static bool take_packets(struct scan *scan)
{
    AVPacket *packet = av_packet_alloc();
    int error = packet ? 0 : AVERROR(ENOMEM);
    bool taken = true;
    while (taken && (error >= 0 || error == AVERROR(EAGAIN))) {
        error = av_read_frame(scan->feed.format, packet);
        if (error >= 0) {
            taken = take_packet(scan, packet);
            av_packet_unref(packet);
        }
    }
    av_packet_free(&packet);
    return taken && check_end(scan, error);
}

bool demux_scan(struct demux *demux)
{
    struct index_place whole = {0, demux->input->size};
    struct scan scan = {.demux = demux, .feed = feed_for(demux, whole, true)};
    input_begin_scan(demux->input);
    bool done = feed_open(&scan.feed) && take_packets(&scan);
    if (done && !demux->format)
        demux->format = scan.feed.format->iformat->name;
    demux->packets.end = demux->input->end;
    feed_close(&scan.feed);
    return done;
}
