#include "media/index/container.h"

#include "media/bytes.h"
#include "media/index/index.h"

#include <string.h>

#define MOOV_MAX (256 * MIB)
#define HOP_BYTES (4 * KIB)  /* read to see a box's head */
#define SHORT_TAIL (1 * MIB) /* a file's end that is taken in one read */

enum { BOXES_MAX = 4096 }; /* before the moov; each may cost a round trip */

static bool has(const uint8_t *start, size_t length, size_t offset, const char *magic)
{
    return length >= offset + strlen(magic) && memcmp(start + offset, magic, strlen(magic)) == 0;
}

static bool has_any(const uint8_t *start, size_t length, size_t offset, const char *const *magics)
{
    while (*magics && !has(start, length, offset, *magics))
        magics++;
    return *magics;
}

static bool is_mp4(const uint8_t *start, size_t length)
{
    static const char *const pictures[] = {"avif", "avis", "heic", "heix", "heim", "heis", "hevc",
                                           "hevx", "mif1", "mif2", "msf1", "crx ", "jxl ", NULL};
    static const char *const old_starts[] = {"moov", "mdat", "wide", "free", "skip", "pnot", NULL};
    if (has(start, length, 4, "ftyp"))
        return start[0] == 0 && !has_any(start, length, 8, pictures);
    /* QuickTime had no ftyp at first. Text may have those words there, but has no zeros. */
    return has_any(start, length, 4, old_starts) && memchr(start, 0, length);
}

static bool is_matroska(const uint8_t *start, size_t length)
{
    return has(start, length, 0, "\x1a\x45\xdf\xa3");
}

static bool is_ts(const uint8_t *start, size_t length)
{
    return outline_ts_stride(start, length);
}

static bool is_program_stream(const uint8_t *start, size_t length)
{
    return length >= 4 && big_endian(start, 4) == 0x1ba;
}

static bool is_flv(const uint8_t *start, size_t length)
{
    return has(start, length, 0, "FLV\x01");
}

static bool is_avi(const uint8_t *start, size_t length)
{
    return has(start, length, 0, "RIFF") && has(start, length, 8, "AVI ");
}

static bool is_wav(const uint8_t *start, size_t length)
{
    return has(start, length, 0, "RIFF") && has(start, length, 8, "WAVE");
}

static bool is_ogg(const uint8_t *start, size_t length)
{
    return has(start, length, 0, "OggS") && length > 4 && start[4] == 0;
}

static bool is_flac(const uint8_t *start, size_t length)
{
    return has(start, length, 0, "fLaC") && length > 4 && (start[4] & 0x7f) == 0;
}

static bool is_adts(const uint8_t *start, size_t length)
{
    return length >= 7 && (big_endian(start, 2) & 0xfff6) == 0xfff0 && (start[2] >> 2 & 15) < 13;
}

/* Layers 2 and 3 only: layer 1 begins as UTF-16 text does. */
static bool is_mp3(const uint8_t *start, size_t length)
{
    if (length < 4 || (big_endian(start, 2) & 0xffe0) != 0xffe0)
        return false;
    unsigned version = start[1] >> 3 & 3, layer = 4 - (start[1] >> 1 & 3);
    unsigned bit_rate = start[2] >> 4, sample_rate = start[2] >> 2 & 3;
    return version != 1 && (layer == 2 || layer == 3) && bit_rate % 15 != 0 && sample_rate != 3;
}

static bool is_tagged_sound(const uint8_t *start, size_t length)
{
    return has(start, length, 0, "ID3") && length >= 10 && start[3] >= 2 && start[3] <= 4;
}

static bool announces_fragments(const uint8_t *moov, uint64_t length)
{
    uint64_t child = 1;
    for (uint64_t at = big_endian(moov, 4) == 1 ? 16 : 8; child && at + 16 <= length; at += child) {
        if (memcmp(moov + at + 4, "mvex", 4) == 0)
            return true;
        child = outline_box_length(moov + at, length - at);
    }
    return false;
}

static bool take_moov(struct input *input, struct outline *outline, uint64_t start,
                      struct index_place *place)
{
    uint64_t length = outline->next - start;
    if (length > MOOV_MAX)
        return fail(outline->failure, "the file's MP4 index is above the limit of %ju MiB",
                    (uintmax_t)(MOOV_MAX / MIB));
    const uint8_t *moov = input_at(input, start, length, length);
    if (!moov)
        return fail(outline->failure, "out of memory");
    if (!announces_fragments(moov, length))
        *place = (struct index_place){start, outline->next};
    return true;
}

static bool find_moov(struct input *input, struct outline *outline, struct index_place *place)
{
    for (int boxes = 0; outline->next < input->size; boxes++) {
        if (boxes == BOXES_MAX)
            return fail(outline->failure, "the file has no MP4 index in its first %d boxes", boxes);
        uint8_t head[OUTLINE_STEP_BYTES] = {0};
        uint64_t start = outline->next, left = input->size - start;
        const uint8_t *bytes = input_at(input, start, 16, left <= SHORT_TAIL ? left : HOP_BYTES);
        if (!bytes)
            return fail(outline->failure, "out of memory");
        memcpy(head, bytes, min_u64(16, left));
        if (!outline_mp4(outline, head))
            return false;
        if (memcmp(head + 4, "moov", 4) == 0)
            return take_moov(input, outline, start, place);
    }
    return fail(outline->failure,
                "the file is truncated or unfinished: it has no MP4 index (moov)");
}

static bool find_avi_index(struct input *input, struct outline *outline, struct index_place *place)
{
    enum { FLAGS_AT = 44, HAS_INDEX = 0x10 };
    const uint8_t *head = input_at(input, 0, FLAGS_AT + 4, 0);
    if (!head || input->size < FLAGS_AT + 4)
        return outline_truncated(outline, "its AVI header", FLAGS_AT + 4);
    uint64_t length = little_endian_32(head + 4);
    if (length == 0 || length == UINT32_MAX)
        return true;
    if (length + 8 > input->size)
        return outline_truncated(outline, "its AVI data", length + 8);
    if (little_endian_32(head + FLAGS_AT) & HAS_INDEX)
        *place = (struct index_place){0, input->size};
    return true;
}

static const struct container containers[] = {
    {"mp4", "mov", is_mp4, .find_index = find_moov, .step = outline_mp4},
    {"matroska", "matroska", is_matroska, .step = outline_matroska, .no_decode_times = true},
    {"mpegts", "mpegts", is_ts, .step = outline_ts},
    {"mpegps", "mpeg", is_program_stream, .step = NULL},
    {"flv", "flv", is_flv, .step = outline_flv},
    {"avi", "avi", is_avi, .find_index = find_avi_index, .step = outline_riff, .packet_head = 8,
     .counts_sound_bytes = true},
    {"ogg", "ogg", is_ogg, .step = outline_ogg},
    {"wav", "wav", is_wav, .step = outline_riff},
    {"flac", "flac", is_flac, .needs_decoder = true},
    {"aac", "aac", is_adts, .needs_decoder = true},
    {"mp3", "mp3", is_mp3, .needs_decoder = true},
    {NULL, "mp3,aac,flac", is_tagged_sound, .needs_decoder = true},
};

const struct container *container_recognise(const uint8_t *start, size_t length)
{
    for (size_t i = 0; i < COUNT_OF(containers); i++) {
        if (containers[i].matches(start, min_u64(length, MEDIA_SNIFF_BYTES)))
            return &containers[i];
    }
    return NULL;
}

bool media_sniff(const uint8_t *start, size_t length)
{
    return container_recognise(start, length);
}
