#include "media/index/feed.h"

#include <stdio.h>
#include <string.h>

#define SCAN_READ (256 * KIB)
#define LEAST_READ (4 * KIB)

enum { SCAN_BUFFER = 64 << 10, INDEX_BUFFER = 4 << 10 };

static char last_complaint[160];

__attribute__((format(printf, 3, 0))) static void note_complaint(void *source, int level,
                                                                 const char *format, va_list values)
{
    (void)source;
    if (level <= AV_LOG_ERROR) {
        vsnprintf(last_complaint, sizeof last_complaint, format, values);
        last_complaint[strcspn(last_complaint, "\n")] = '\0';
    }
}

bool feed_failed(const struct feed *feed, int error)
{
    struct failure *failure = feed->outline->failure;
    if (feed->broken)
        return false;
    if (error == AVERROR(ENOMEM))
        return fail(failure, "the file takes too much memory to parse");
    return fail(failure, "the file is %s: %s",
                error == AVERROR_EOF ? "truncated or corrupt" : "corrupt",
                *last_complaint ? last_complaint : av_err2str(error));
}

/* Steps over every element whose head is in the window. */
static void follow(struct feed *feed)
{
    const struct input *input = feed->input;
    struct outline *outline = feed->outline;
    while (feed->container->step && !feed->broken && outline->next < input->end) {
        const uint8_t *bytes = input->window + (outline->next - input->start);
        uint64_t present = input->end - outline->next;
        if (present >= OUTLINE_STEP_BYTES) {
            feed->broken = !feed->container->step(outline, bytes);
        } else if (input->end == input->size) {
            uint8_t padded[OUTLINE_STEP_BYTES] = {0};
            feed->broken = !feed->container->step(outline, memcpy(padded, bytes, present));
        } else {
            break;
        }
    }
}

/* Reads on, keeping in the window the head of an element that the outline is waiting for. */
static bool scan_on(struct feed *feed)
{
    struct input *input = feed->input;
    uint64_t from = feed->container->step ? min_u64(feed->outline->next, input->end) : input->end;
    size_t kept = input->end - from;
    if (feed->broken || input->end == input->size ||
        !input_at(input, from, kept + 1, kept + SCAN_READ))
        return false;
    follow(feed);
    return !feed->broken;
}

/* Reads grow as a run goes on: a long index takes few of them, and a glance wastes little. */
static bool bring_position(struct feed *feed)
{
    if (feed->scan)
        return feed->position < feed->input->end || scan_on(feed);
    uint64_t want = min_u64(max_u64(LEAST_READ, feed->position - feed->run_start), MIB);
    return input_at(feed->input, feed->position, 1, want);
}

static int read_bytes(void *context, uint8_t *buffer, int length)
{
    struct feed *feed = context;
    const struct input *input = feed->input;
    if (feed->position >= feed->place.end || !bring_position(feed))
        return AVERROR_EOF;
    size_t count = min_u64(length, min_u64(input->end, feed->place.end) - feed->position);
    memcpy(buffer, input->window + (feed->position - input->start), count);
    feed->position += count;
    return (int)count;
}

static int64_t seek(void *context, int64_t offset, int whence)
{
    struct feed *feed = context;
    if (whence & AVSEEK_SIZE)
        return (int64_t)(feed->place.end - feed->place.start);
    if ((whence & ~AVSEEK_FORCE) != SEEK_SET || offset < 0)
        return AVERROR(EINVAL);
    feed->position = feed->run_start = feed->place.start + offset;
    return offset;
}

static int refuse_to_open(AVFormatContext *format, AVIOContext **io, const char *url, int flags,
                          AVDictionary **options)
{
    (void)format, (void)io, (void)url, (void)flags, (void)options;
    return AVERROR(EPERM);
}

static int open_format(struct feed *feed)
{
    const char *demuxer = feed->container->demuxer;
    AVDictionary *options = NULL;
    av_dict_set(&options, "format_whitelist", demuxer, 0);
    av_dict_set(&options, "protocol_whitelist", "none", 0);
    /* An edit list is to shift a track's times, and hide none of its samples. */
    av_dict_set(&options, "advanced_editlist", "0", 0);
    av_dict_set(&options, "ignore_chapters", "1", 0);
    feed->format->pb = feed->io;
    feed->format->io_open = refuse_to_open;
    const AVInputFormat *known = strchr(demuxer, ',') ? NULL : av_find_input_format(demuxer);
    int error = avformat_open_input(&feed->format, "", known, &options);
    av_dict_free(&options);
    if (error >= 0 && feed->container->needs_decoder) {
        feed->format->max_analyze_duration = AV_TIME_BASE / 10;
        error = avformat_find_stream_info(feed->format, NULL);
    }
    return error;
}

bool feed_open(struct feed *feed)
{
    av_log_set_callback(note_complaint);
    feed->position = feed->run_start = feed->place.start;
    int size = feed->scan ? SCAN_BUFFER : INDEX_BUFFER;
    uint8_t *buffer = av_malloc(size);
    if (buffer)
        feed->io =
            avio_alloc_context(buffer, size, 0, feed, read_bytes, NULL, feed->scan ? NULL : seek);
    if (!feed->io)
        av_free(buffer);
    feed->format = avformat_alloc_context();
    int error = feed->io && feed->format ? open_format(feed) : AVERROR(ENOMEM);
    return error >= 0 || feed_failed(feed, error);
}

bool feed_finish(struct feed *feed)
{
    while (scan_on(feed))
        continue;
    return feed->input->stopped || (feed->input->end == feed->input->size && !feed->broken) ||
           feed_failed(feed, AVERROR(ENOMEM));
}

void feed_close(struct feed *feed)
{
    avformat_close_input(&feed->format);
    if (feed->io)
        av_freep(&feed->io->buffer);
    avio_context_free(&feed->io);
}
