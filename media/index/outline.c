#include "media/index/outline.h"

#include "media/bytes.h"

#include <string.h>

bool outline_truncated(const struct outline *outline, const char *what, uint64_t end)
{
    return fail(outline->failure, "the file is truncated: it has %ju bytes, and %s runs to %ju",
                (uintmax_t)outline->size, what, (uintmax_t)end);
}

static bool corrupt(const struct outline *outline, const char *expected)
{
    return fail(outline->failure, "the file is corrupt: there is no %s at byte %ju", expected,
                (uintmax_t)outline->next);
}

void outline_free(struct outline *outline)
{
    text_free(&outline->landings);
    extents_free(&outline->header);
}

static void add_landing(struct outline *outline, uint64_t offset)
{
    text_append(&outline->landings, &offset, sizeof offset);
}

static bool fits(const struct outline *outline, const char *what, uint64_t length)
{
    return length <= outline->size - outline->next ||
           outline_truncated(outline, what, outline->next + length);
}

static bool pass(struct outline *outline, const char *what, uint64_t length)
{
    if (!fits(outline, what, length))
        return false;
    outline->next += length;
    return true;
}

static bool pass_header(struct outline *outline, const char *what, uint64_t length)
{
    struct extent element = {outline->next, outline->next + length};
    return pass(outline, what, length) &&
           (extents_add(&outline->header, element) || fail(outline->failure, "out of memory"));
}

static bool is_four_letters(const uint8_t *bytes)
{
    for (int i = 0; i < 4; i++) {
        if (bytes[i] < ' ' || bytes[i] > '~')
            return false;
    }
    return true;
}

uint64_t outline_box_length(const uint8_t *bytes, uint64_t left)
{
    uint64_t length = big_endian(bytes, 4);
    if (length == 0)
        length = left;
    else if (length == 1)
        length = big_endian(bytes + 8, 8);
    return length >= 8 && length <= INT64_MAX && is_four_letters(bytes + 4) ? length : 0;
}

bool outline_mp4(struct outline *outline, const uint8_t *bytes)
{
    uint64_t length = outline_box_length(bytes, outline->size - outline->next);
    if (!length)
        return fits(outline, "an MP4 box", 8) && corrupt(outline, "MP4 box");
    if (memcmp(bytes + 4, "moof", 4) == 0)
        add_landing(outline, outline->next);
    else if (memcmp(bytes + 4, "mdat", 4) != 0)
        return pass_header(outline, "an MP4 box", length);
    return pass(outline, "its media data", length);
}

enum { EBML_SEGMENT = 0x18538067, EBML_CLUSTER = 0x1f43b675 };

/* Segments and Clusters are entered, since a live recording leaves their lengths unknown. */
bool outline_matroska(struct outline *outline, const uint8_t *bytes)
{
    if (outline->segment_end && outline->next >= outline->segment_end)
        return pass_header(outline, "its end", outline->size - outline->next);
    size_t id_width = ebml_width(bytes[0]), length_width = ebml_width(bytes[id_width]);
    if (id_width > 4 || length_width > 8)
        return fits(outline, "a Matroska element", min_u64(id_width, 4) + 1) &&
               corrupt(outline, "Matroska element");
    uint64_t id = big_endian(bytes, id_width), head = id_width + length_width;
    uint64_t unknown = (UINT64_C(1) << 7 * length_width) - 1;
    uint64_t length = big_endian(bytes + id_width, length_width) & unknown;

    if (id == EBML_SEGMENT) {
        outline->segment_end = length == unknown ? 0 : outline->next + head + length;
        return (length == unknown || fits(outline, "its Matroska segment", head + length)) &&
               pass_header(outline, "its Matroska segment", head);
    }
    if (id == EBML_CLUSTER) {
        outline->in_cluster = true;
        add_landing(outline, outline->next);
        return (length == unknown || fits(outline, "a Matroska cluster", head + length)) &&
               pass(outline, "a Matroska cluster", head);
    }
    if (outline->segment_end && outline->next + head + length > outline->segment_end)
        return corrupt(outline, "Matroska element");
    if (id_width == 4) /* only the top levels have IDs so long */
        outline->in_cluster = false;
    return outline->in_cluster ? pass(outline, "a Matroska block", head + length)
                               : pass_header(outline, "a Matroska element", head + length);
}

enum { TS_PACKET = 188, TS_TIMED_PACKET = 192, TS_SYNC = 0x47, TS_PAT = 0, TS_SDT = 0x11 };

unsigned outline_ts_stride(const uint8_t *bytes, size_t length)
{
    for (unsigned stride = TS_PACKET; stride <= TS_TIMED_PACKET; stride += 4) {
        size_t at = stride - TS_PACKET;
        /* Every packet has a payload or an adaptation field. */
        while (at + 4 <= length && bytes[at] == TS_SYNC && (bytes[at + 3] & 0x30))
            at += stride;
        /* Text can pass that test, but has no zeros, which the tables do. */
        if (at + 4 > length && at >= 3 * stride && memchr(bytes, 0, length))
            return stride;
    }
    return 0;
}

static bool starts_video_packet(const uint8_t *packet)
{
    size_t payload = packet[3] & 0x20 ? 5 + packet[4] : 4;
    return (packet[1] & 0x40) && payload + 4 <= TS_PACKET &&
           (big_endian(packet + payload, 4) & ~0xfU) == 0x1e0;
}

/* Tables are a landing only if no video lies between them and the start of the next picture. */
bool outline_ts(struct outline *outline, const uint8_t *bytes)
{
    if (!outline->stride)
        outline->stride =
            bytes[0] == TS_SYNC && bytes[TS_PACKET] == TS_SYNC ? TS_PACKET : TS_TIMED_PACKET;
    if (!fits(outline, "a transport packet", outline->stride))
        return false;
    const uint8_t *packet = bytes + outline->stride - TS_PACKET;
    if (packet[0] != TS_SYNC)
        return corrupt(outline, "transport packet");
    unsigned pid = big_endian(packet + 1, 2) & 0x1fff;
    if (pid == TS_PAT || pid == TS_SDT) {
        if (!outline->after_tables)
            outline->tables_at = outline->next;
        outline->after_tables = true;
    } else if (starts_video_packet(packet)) {
        if (outline->after_tables)
            add_landing(outline, outline->tables_at);
        outline->video_pid = pid;
        outline->after_tables = false;
    } else if (pid == outline->video_pid && (packet[3] & 0x10)) {
        outline->after_tables = false;
    }
    outline->next += outline->stride;
    return true;
}

enum { FLV_AUDIO = 8, FLV_VIDEO = 9, FLV_SCRIPT = 18, FLV_TAG_HEAD = 11, FLV_TAG_TAIL = 4 };

bool outline_flv(struct outline *outline, const uint8_t *bytes)
{
    if (outline->next == 0)
        return pass_header(outline, "its FLV header", big_endian(bytes + 5, 4) + FLV_TAG_TAIL);
    unsigned type = bytes[0] & 0x1f;
    if (type != FLV_AUDIO && type != FLV_VIDEO && type != FLV_SCRIPT)
        return corrupt(outline, "FLV tag");
    return pass(outline, "an FLV tag", FLV_TAG_HEAD + big_endian(bytes + 1, 3) + FLV_TAG_TAIL);
}

enum { OGG_PAGE_HEAD = 27 };

bool outline_ogg(struct outline *outline, const uint8_t *bytes)
{
    if (memcmp(bytes, "OggS", 4) != 0)
        return fits(outline, "an Ogg page", OGG_PAGE_HEAD) && corrupt(outline, "Ogg page");
    unsigned segments = bytes[OGG_PAGE_HEAD - 1];
    uint64_t length = OGG_PAGE_HEAD + segments;
    for (unsigned i = 0; i < segments; i++)
        length += bytes[OGG_PAGE_HEAD + i];
    return pass(outline, "an Ogg page", length);
}

/* AVI and WAV. What was written to a pipe has lengths of 0 or all ones. */
bool outline_riff(struct outline *outline, const uint8_t *bytes)
{
    if (!is_four_letters(bytes))
        return fits(outline, "a RIFF chunk", 8) && corrupt(outline, "RIFF chunk");
    uint64_t length = little_endian_32(bytes + 4), left = outline->size - outline->next;
    bool unknown = length == 0 || length == UINT32_MAX;
    if (memcmp(bytes, "RIFF", 4) == 0 || memcmp(bytes, "LIST", 4) == 0)
        return (unknown || fits(outline, "its RIFF data", 8 + length)) &&
               pass(outline, "its RIFF data", 12);
    if (memcmp(bytes, "data", 4) == 0 && unknown)
        return pass(outline, "its sound", left);
    length += 8;
    if (length % 2 && length < left)
        length++;
    return memcmp(bytes, "idx1", 4) == 0 ? pass_header(outline, "its AVI index", length)
                                         : pass(outline, "a RIFF chunk", length);
}
