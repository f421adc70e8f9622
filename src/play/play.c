#include "play/play.h"

#include "base/clock.h"
#include "media/index/index.h"
#include "media/remote.h"

#include <math.h>
#include <string.h>

#define NAP 0.05          /* between looks at `cancel` */
#define SAME_MOMENT 0.001 /* arrivals closer than this are noted as one */
#define SCAN_MARGIN 0.5   /* read past the end of a play, to see where its last frame ends */

enum { READ_BYTES = 16 << 10 };

struct player {
    const struct play_options *options;
    struct remote *remote;
    double began;
    double shown, shown_at; /* play time shown so far, as of a moment; it steers only the buffer */
    bool scanning;
    double scanned;       /* play time */
    struct text arrivals; /* of struct arrival */
    double noted_at;      /* when the last of them was first noted */
    struct failure failure;
};

static double elapsed(const struct player *player)
{
    return clock_now() - player->began;
}

static bool sleep_until(struct player *player, double moment)
{
    while (!player->options->cancel || !*player->options->cancel) {
        double left = moment - elapsed(player);
        if (left <= 0)
            return true;
        clock_sleep(fmin(left, NAP));
    }
    return fail(&player->failure, "interrupted");
}

/* Waits until the buffer, which reaches to `reached` seconds of the play, has room. */
static bool await_room(struct player *player, double reached)
{
    double now = fmax(elapsed(player), player->shown_at);
    player->shown = fmin(player->shown + now - player->shown_at, reached);
    player->shown_at = now;
    double excess = reached - player->shown - player->options->buffer;
    return sleep_until(player, excess > 0 ? now + excess : 0);
}

static void note_arrival(struct player *player, uint64_t end)
{
    struct arrival arrival = {end, elapsed(player)};
    if (player->arrivals.length && arrival.time < player->noted_at + SAME_MOMENT)
        player->arrivals.length -= sizeof arrival;
    else
        player->noted_at = arrival.time;
    text_append(&player->arrivals, &arrival, sizeof arrival);
}

/* The clock starts here, with the first request. */
static bool connect_to_title(void *context, uint64_t *size)
{
    struct player *player = context;
    const struct play_options *options = player->options;
    struct remote_options terms = {
        .open_ended = true, .timeout = options->timeout, .cancel = options->cancel};
    player->began = clock_now();
    player->remote = remote_open(options->url, &terms, &player->failure);
    if (player->remote)
        *size = remote_size(player->remote);
    return player->remote;
}

static bool begin_scan(void *context)
{
    struct player *player = context;
    player->scanning = true;
    return player->options->seek == 0;
}

static void note_progress(void *context, double seconds)
{
    struct player *player = context;
    player->scanned = seconds;
}

/* Where there is no index, the parser's reads are the play. */
static ssize_t read_for_parser(void *context, void *buffer, size_t length, uint64_t offset)
{
    struct player *player = context;
    if (!player->scanning)
        return remote_read(player->remote, buffer, length, offset, &player->failure);
    if (player->options->seconds > 0 && player->scanned > player->options->seconds + SCAN_MARGIN)
        return MEDIA_ENOUGH;
    if (!await_room(player, player->scanned))
        return -1;
    ssize_t count =
        remote_read(player->remote, buffer, min_u64(length, READ_BYTES), offset, &player->failure);
    if (count > 0)
        note_arrival(player, offset + count);
    return count;
}

static bool find_frames(struct player *player, struct frame_table *table)
{
    struct media_source source = {.context = player,
                                  .open = connect_to_title,
                                  .read = read_for_parser,
                                  .begin_scan = begin_scan,
                                  .progress = note_progress,
                                  .urgent = true};
    struct failure failure;
    if (media_index(&source, table, &failure))
        return true;
    if (!*player->failure.text)
        player->failure = failure;
    return false;
}

static bool read_through(struct player *player, uint64_t start, uint64_t end)
{
    uint8_t buffer[READ_BYTES];
    for (ssize_t count; start < end; start += count) {
        count = remote_read(player->remote, buffer, min_u64(sizeof buffer, end - start), start,
                            &player->failure);
        if (count < 0)
            return false;
    }
    return true;
}

/* What follows the frames is needed to seek, and always if it is an MP4's or AVI's index. */
static bool read_header(struct player *player, const struct frame_table *table)
{
    uint64_t size;
    if (!connect_to_title(player, &size))
        return false;
    if (size != table->file_size)
        return fail(&player->failure, "the file has %ju bytes, but its copy has %ju",
                    (uintmax_t)size, (uintmax_t)table->file_size);
    const struct frame *last = &table->frames[table->count - 1];
    uint64_t front = table->frames[0].offset, tail = last->offset + last->size;
    bool needs_tail = player->options->seek > 0 || strcmp(table->format, "avi") == 0 ||
                      (strcmp(table->format, "mp4") == 0 && size - tail > front);
    return read_through(player, 0, front) && (!needs_tail || read_through(player, tail, size));
}

static bool read_frames(struct player *player, const struct frame_table *table,
                        struct frame_span span)
{
    const struct frame *first = &table->frames[span.first];
    uint64_t offset = first->offset;
    for (const struct frame *frame = first; frame < table->frames + span.end; frame++) {
        uint64_t end = frame->offset + frame->size;
        if (!await_room(player, frame->time - first->time) || !read_through(player, offset, end))
            return false;
        note_arrival(player, end);
        offset = end;
    }
    return true;
}

static bool play_frames(struct player *player, const struct frame_table *table,
                        struct play_report *report)
{
    const struct play_options *options = player->options;
    if (options->seek > frames_duration(table))
        return fail(&player->failure, "cannot seek to %g s: the title lasts %.3f s", options->seek,
                    frames_duration(table));
    struct frame_span span = score_span(table, options->seek, options->seconds);
    if (!player->scanning && !read_frames(player, table, span))
        return false;
    note_arrival(player, UINT64_MAX); /* covers even frames that a parser made up */
    if (player->arrivals.failed)
        return fail(&player->failure, "out of memory");
    const struct arrival *arrivals = (const struct arrival *)player->arrivals.data;
    struct score score = score_play(table, span, arrivals, options->start_delay);
    *report =
        (struct play_report){.score = score, .requests = remote_request_count(player->remote)};
    return options->quick ||
           sleep_until(player, score.start_delay + score.played + score.stall_time);
}

bool play(const struct play_options *options, struct play_report *report, struct failure *failure)
{
    struct player player = {.options = options, .shown_at = options->start_delay};
    struct frame_table found = {0};
    const struct frame_table *table = options->frames ? options->frames : &found;
    bool played = (options->frames ? read_header(&player, table) : find_frames(&player, &found)) &&
                  play_frames(&player, table, report);
    report->needs_frames = player.scanning && options->seek > 0;
    frames_free(&found);
    remote_close(player.remote);
    text_free(&player.arrivals);
    return played || fail(failure, "%s", player.failure.text);
}
