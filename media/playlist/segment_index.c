/* The segments of a rendition that is one file, from its own index: MP4's sidx boxes (ISO 14496-12,
 * section 8.16.3) or WebM's Cues. */
#include "media/bytes.h"
#include "media/playlist/private.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum {
    INDEX_BYTES_MAX = 8 << 20, /* in all its parts together */
    INDEX_PARTS_MAX = 1024,    /* each costs a round trip */
    WEBM_HEAD_BYTES = 4096,
};

struct indexing {
    struct playlist_track *track;
    const char *url;
    uint64_t file_size;
    playlist_reader *read;
    void *context;
    struct failure *failure;
    uint64_t bytes_read, parts_read;
    uint64_t reached; /* the end of the last segment, which no later one may overlap */
};

/* Bytes in hand. Taking more than there are gives zeros, and leaves it overrun. */
struct cursor {
    const uint8_t *at, *end;
    bool overrun;
};

static uint64_t left_in(const struct cursor *cursor)
{
    return (uint64_t)(cursor->end - cursor->at);
}

static struct cursor take_part(struct cursor *cursor, uint64_t length)
{
    cursor->overrun |= length > left_in(cursor);
    struct cursor part = {cursor->at, cursor->at + min_u64(length, left_in(cursor)), false};
    cursor->at = part.end;
    return part;
}

static uint64_t take(struct cursor *cursor, uint64_t length)
{
    struct cursor part = take_part(cursor, length);
    return cursor->overrun ? 0 : big_endian(part.at, length);
}

static bool damaged(const struct indexing *indexing)
{
    return fail(indexing->failure, "its segment index is damaged");
}

/* For the caller to free. */
static uint8_t *load(struct indexing *indexing, struct extent range)
{
    uint64_t length = extent_length(range);
    indexing->bytes_read += length;
    if (!length || range.end > indexing->file_size) {
        failure_set(indexing->failure, "its segment index lies outside the file");
        return NULL;
    }
    if (indexing->bytes_read > INDEX_BYTES_MAX || ++indexing->parts_read > INDEX_PARTS_MAX) {
        failure_set(indexing->failure, "its segment index has more than %d MiB or %d parts",
                    INDEX_BYTES_MAX >> 20, INDEX_PARTS_MAX);
        return NULL;
    }
    uint8_t *bytes = malloc(length);
    if (bytes && indexing->read(indexing->context, bytes, length, range.start))
        return bytes;
    failure_set(indexing->failure, "its segment index could not be read");
    free(bytes);
    return NULL;
}

static bool add(struct indexing *indexing, struct playlist_piece piece)
{
    if (!extent_length(piece.range) || piece.range.start < indexing->reached ||
        !(piece.duration >= 0 && piece.duration <= PLAYLIST_SECONDS_MAX))
        return damaged(indexing);
    if (piece.range.end > indexing->file_size)
        return fail(indexing->failure, "the file is shorter than its segment index says");
    size_t count = indexing->track->piece_count;
    if (count >= PLAYLIST_PIECES_MAX || count * strlen(indexing->url) > PLAYLIST_URL_BYTES_MAX)
        return fail(indexing->failure, "its index lists too many segments");
    indexing->reached = piece.range.end;
    piece.url = strdup(indexing->url);
    return playlist_append(indexing->track, piece) || fail(indexing->failure, "out of memory");
}

static bool read_inner_sidx(struct indexing *indexing, uint64_t offset);

/* `offset` is where the box ends, which its references count from. */
static bool read_references(struct indexing *indexing, struct cursor box, uint64_t offset)
{
    size_t width = take(&box, 4) >> 24 ? 8 : 4;
    take(&box, 4); /* the stream's number */
    uint64_t timescale = take(&box, 4);
    take(&box, width); /* the first time */
    offset += min_u64(take(&box, width), PLAYLIST_OFFSET_MAX);
    uint64_t count = take(&box, 4) & 0xffff;
    if (box.overrun || !timescale || !count || left_in(&box) < 12 * count)
        return damaged(indexing);
    while (count--) {
        uint64_t word = take(&box, 4), size = word & INT32_MAX;
        struct playlist_piece piece = {.range = {offset, offset + size},
                                       .duration = (double)take(&box, 4) / (double)timescale};
        take(&box, 4); /* where its key frame is */
        if (!(word >> 31 ? read_inner_sidx(indexing, offset) : add(indexing, piece)))
            return false;
        offset += size;
    }
    return true;
}

/* The first sidx among the boxes, which are at `offset` in the file. */
static bool read_sidx(struct indexing *indexing, struct cursor boxes, uint64_t offset)
{
    while (left_in(&boxes) >= 8) {
        uint64_t size = take(&boxes, 4), head = size == 1 ? 16 : 8;
        bool is_sidx = memcmp(take_part(&boxes, 4).at, "sidx", 4) == 0;
        size = size == 1 ? take(&boxes, 8) : size;
        if (size < head || size - head > left_in(&boxes))
            break;
        struct cursor box = take_part(&boxes, size - head);
        offset += size;
        if (is_sidx)
            return read_references(indexing, box, offset);
    }
    return fail(indexing->failure, "there is no whole sidx or Cues at its index range");
}

static bool read_inner_sidx(struct indexing *indexing, uint64_t offset)
{
    uint8_t *head = load(indexing, (struct extent){offset, offset + 4});
    if (!head)
        return false;
    struct playlist_piece box = {.range = {offset, offset + big_endian(head, 4)}, .is_init = true};
    free(head);
    uint8_t *bytes = load(indexing, box.range);
    bool valid = bytes && add(indexing, box) &&
                 read_sidx(indexing,
                           (struct cursor){bytes, bytes + extent_length(box.range), false}, offset);
    free(bytes);
    return valid;
}

enum {
    WEBM_SEGMENT = 0x18538067,
    WEBM_INFO = 0x1549a966,
    WEBM_TIMESTAMP_SCALE = 0x2ad7b1,
    WEBM_DURATION = 0x4489,
    WEBM_CUES = 0x1c53bb6b,
    WEBM_CUE_POINT = 0xbb,
    WEBM_CUE_TIME = 0xb3,
    WEBM_CUE_POSITIONS = 0xb7,
    WEBM_CUE_CLUSTER = 0xf1,
};

/* An ID keeps the bit that marks its width, and a length does not. */
static uint64_t take_ebml(struct cursor *cursor, bool with_marker)
{
    cursor->overrun |= !left_in(cursor) || !*cursor->at;
    if (cursor->overrun)
        return 0;
    size_t width = ebml_width(*cursor->at);
    return take(cursor, width) & (with_marker ? UINT64_MAX : (UINT64_C(1) << 7 * width) - 1);
}

/* As much as there is of the next element with this ID; overrun if there is none. */
static struct cursor take_element(struct cursor *cursor, uint64_t wanted)
{
    while (!cursor->overrun) {
        uint64_t id = take_ebml(cursor, true), length = take_ebml(cursor, false);
        struct cursor element = take_part(cursor, length);
        if (id == wanted)
            return element;
    }
    return (struct cursor){cursor->end, cursor->end, true};
}

static uint64_t number_in(struct cursor parent, uint64_t id, uint64_t otherwise)
{
    struct cursor element = take_element(&parent, id);
    return element.overrun || left_in(&element) > 8 ? otherwise : take(&element, left_in(&element));
}

static double real_in(struct cursor parent, uint64_t id)
{
    struct cursor element = take_element(&parent, id);
    union {
        uint32_t short_bits;
        float short_real;
        uint64_t bits;
        double real;
    } number;
    if (left_in(&element) == 4) {
        number.short_bits = (uint32_t)take(&element, 4);
        return number.short_real;
    }
    number.bits = take(&element, 8);
    return number.real;
}

struct webm {
    uint64_t start; /* of the Segment's content, which positions count from */
    double tick, duration;
};

static bool read_webm_head(struct indexing *indexing, struct webm *webm)
{
    uint8_t bytes[WEBM_HEAD_BYTES];
    size_t length = min_u64(indexing->file_size, sizeof bytes);
    if (!indexing->read(indexing->context, bytes, length, 0))
        return fail(indexing->failure, "its segment index could not be read");
    struct cursor head = {bytes, bytes + length, false};
    struct cursor segment = take_element(&head, WEBM_SEGMENT);
    webm->start = (uint64_t)(segment.at - bytes);
    struct cursor info = take_element(&segment, WEBM_INFO);
    webm->tick = (double)number_in(info, WEBM_TIMESTAMP_SCALE, 1000000) / 1e9;
    webm->duration = real_in(info, WEBM_DURATION) * webm->tick;
    return !info.overrun || damaged(indexing);
}

/* A segment runs from one cued Cluster to the next. The Cues are before them all, or after. */
static bool read_cues(struct indexing *indexing, struct cursor index, uint64_t cues_start)
{
    struct webm webm;
    if (!read_webm_head(indexing, &webm))
        return false;
    struct cursor cues = take_element(&index, WEBM_CUES);
    struct playlist_piece piece = {0};
    double began = 0;
    for (struct cursor point; !(point = take_element(&cues, WEBM_CUE_POINT)).overrun;) {
        double time = (double)number_in(point, WEBM_CUE_TIME, 0) * webm.tick;
        uint64_t position =
            number_in(take_element(&point, WEBM_CUE_POSITIONS), WEBM_CUE_CLUSTER, 0);
        if (!position || position > PLAYLIST_OFFSET_MAX)
            return damaged(indexing);
        piece.range.end = webm.start + position;
        if (piece.range.end == piece.range.start)
            continue;
        piece.duration = piece.range.start ? time - began : 0;
        if (piece.range.start && !add(indexing, piece))
            return false;
        piece.range.start = piece.range.end;
        began = time;
    }
    piece.range.end = cues_start > piece.range.start ? cues_start : indexing->file_size;
    if (webm.duration > began)
        piece.duration = webm.duration - began;
    return piece.range.start && !index.overrun ? add(indexing, piece) : damaged(indexing);
}

bool playlist_read_index(struct playlist_track *track, uint64_t file_size, playlist_reader *read,
                         void *context, struct failure *failure)
{
    size_t count = track->piece_count;
    if (!track->needs_index || !count)
        return true;
    struct extent range = track->pieces[count - 1].range;
    struct indexing indexing = {
        track, track->pieces[count - 1].url, file_size, read, context, .failure = failure};
    uint8_t *bytes = load(&indexing, range);
    if (!bytes)
        return false;
    struct cursor index = {bytes, bytes + extent_length(range), false};
    bool is_webm = left_in(&index) >= 4 && big_endian(bytes, 4) == WEBM_CUES;
    bool valid = is_webm ? read_cues(&indexing, index, range.start)
                         : read_sidx(&indexing, index, range.start);
    free(bytes);
    while (!valid && track->piece_count > count)
        free(track->pieces[--track->piece_count].url);
    track->needs_index = !valid;
    return valid;
}
