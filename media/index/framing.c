#include "media/index/framing.h"

#include <math.h>
#include <stdlib.h>

bool packets_add(struct packets *packets, const struct packet *packet, struct failure *failure)
{
    if (packets->count == PACKETS_MAX)
        return fail(failure, "the file has more than %d packets", PACKETS_MAX);
    if (packets->count == packets->capacity) {
        size_t capacity = min_u64(max_u64(1024, packets->capacity * 2), PACKETS_MAX);
        struct packet *items = realloc(packets->items, capacity * sizeof *items);
        if (!items)
            return fail(failure, "out of memory");
        packets->items = items;
        packets->capacity = capacity;
    }
    packets->items[packets->count++] = *packet;
    return true;
}

/* The video with the most packets, or else the sound with the most. One picture is cover art. */
static unsigned choose_stream(const struct packets *packets, size_t *count)
{
    size_t counts[STREAMS_MAX] = {0};
    bool video[STREAMS_MAX] = {0};
    for (size_t i = 0; i < packets->count; i++) {
        const struct packet *packet = &packets->items[i];
        video[packet->stream] = ++counts[packet->stream] > 1 && packet->video;
    }
    unsigned best = 0;
    for (unsigned stream = 1; stream < STREAMS_MAX; stream++) {
        if (video[stream] != video[best] ? video[stream] : counts[stream] > counts[best])
            best = stream;
    }
    *count = counts[best];
    return best;
}

static int by_value(const void *a, const void *b)
{
    double left = *(const double *)a, right = *(const double *)b;
    return (left > right) - (left < right);
}

static int by_offset(const void *a, const void *b)
{
    const struct packet *left = a, *right = b;
    if (left->offset != right->offset)
        return left->offset > right->offset ? 1 : -1;
    return by_value(&left->time, &right->time);
}

/* Pictures are decoded at the times at which they are shown, taken in rising order. Decode times
 * come through unchanged. */
static bool put_times_in_order(struct packets *packets, unsigned stream, size_t count)
{
    double *times = calloc(count, sizeof *times);
    if (!times)
        return false;
    for (size_t i = 0, at = 0; i < packets->count; i++) {
        if (packets->items[i].stream == stream)
            times[at++] = packets->items[i].time;
    }
    qsort(times, count, sizeof *times, by_value);
    for (size_t i = 0, at = 0; i < packets->count; i++) {
        if (packets->items[i].stream == stream)
            packets->items[i].time = times[at++];
    }
    free(times);
    return true;
}

/* Gives each packet the earliest time of any at or after it, counted from the first. */
static void take_earliest_times(struct packets *packets)
{
    struct packet *items = packets->items;
    for (size_t i = packets->count - 1; i > 0; i--)
        items[i - 1].time = fmin(items[i - 1].time, items[i].time);
    for (size_t i = packets->count; i-- > 0;)
        items[i].time -= items[0].time;
}

/* A walk through the outline, front to back. */
struct cursor {
    const uint64_t *landing, *landings_end;
    const struct extent *header, *headers_end;
};

/* The last landing from `from` up to `offset`; else `offset`. */
static uint64_t landing_before(struct cursor *cursor, uint64_t from, uint64_t offset)
{
    uint64_t found = offset;
    for (; cursor->landing != cursor->landings_end && *cursor->landing <= offset;
         cursor->landing++) {
        if (*cursor->landing >= from)
            found = *cursor->landing;
    }
    return found;
}

/* The longest piece of header between two offsets; else an empty one at `to`. Frames have no
 * holes, so shorter pieces count as the container's overhead. */
static struct extent header_between(struct cursor *cursor, uint64_t from, uint64_t to)
{
    struct extent longest = {to, to};
    for (; cursor->header != cursor->headers_end && cursor->header->end <= to; cursor->header++) {
        const struct extent *piece = cursor->header;
        if (piece->start > from && piece->end - piece->start > longest.end - longest.start)
            longest = *piece;
    }
    return longest;
}

static bool end_frame(struct frame *frame, uint64_t end, struct failure *failure)
{
    frame->size = end - frame->offset;
    return (end > frame->offset && end - frame->offset <= UINT32_MAX) ||
           fail(failure, "the file is corrupt: the frame at byte %ju has no possible size",
                (uintmax_t)frame->offset);
}

static uint64_t end_of_frames(const struct packets *packets, const struct outline *outline)
{
    const struct extents *header = &outline->header;
    const struct extent *last = header->count ? &header->items[header->count - 1] : NULL;
    bool trails = last && last->end >= packets->end &&
                  last->start > packets->items[packets->count - 1].offset;
    return trails ? min_u64(last->start, packets->end) : packets->end;
}

static bool cut_frames(const struct packets *packets, unsigned stream,
                       const struct outline *outline, struct frame_table *table,
                       struct failure *failure)
{
    struct cursor cursor = {0};
    if (outline->landings.length) {
        cursor.landing = (const uint64_t *)outline->landings.data;
        cursor.landings_end = cursor.landing + outline->landings.length / sizeof(uint64_t);
    }
    if (outline->header.count) {
        cursor.header = outline->header.items;
        cursor.headers_end = cursor.header + outline->header.count;
    }

    uint64_t previous = 0;
    for (size_t i = 0; i < packets->count; i++) {
        const struct packet *packet = &packets->items[i];
        if (packet->stream != stream || (table->count && packet->offset == previous))
            continue;
        struct frame frame = {.time = packet->time, .key = packet->key};
        if (table->count == 0) { /* it takes in any sound that comes before it */
            frame.offset = landing_before(&cursor, 0, packets->items[0].offset);
            frame.time = 0;
        } else {
            uint64_t landing = landing_before(&cursor, previous + 1, packet->offset);
            struct extent gap =
                header_between(&cursor, previous, packet->key ? landing : packet->offset);
            if (!end_frame(&table->frames[table->count - 1], gap.start, failure))
                return false;
            frame.offset = gap.end;
        }
        table->frames[table->count++] = frame;
        previous = packet->offset;
    }
    return end_frame(&table->frames[table->count - 1], end_of_frames(packets, outline), failure);
}

bool framing_make(struct packets *packets, const struct outline *outline, struct frame_table *table,
                  struct failure *failure)
{
    size_t count;
    unsigned stream = choose_stream(packets, &count);
    if (count == 0)
        return fail(failure, "the file has no frames of picture or sound");
    if (count > FRAMES_MAX)
        return fail(failure, "the file has more than %d frames", FRAMES_MAX);
    table->frames = calloc(count, sizeof *table->frames);
    table->capacity = count;
    if (!table->frames || outline->landings.failed || !put_times_in_order(packets, stream, count))
        return fail(failure, "out of memory");
    qsort(packets->items, packets->count, sizeof *packets->items, by_offset);
    take_earliest_times(packets);
    return cut_frames(packets, stream, outline, table, failure);
}
