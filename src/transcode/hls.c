#include "transcode/hls.h"

#include "http/target.h"
#include "media/playlist/m3u.h"
#include "media/playlist/playlist.h"
#include "transcode/transcoder.h"

#include <inttypes.h>
#include <stdlib.h>

/* Stands for this server while a playlist's references are resolved. It is never dialled. */
#define HERE "http://weir.invalid"

static void end_with_query(const struct address *address, struct text *out)
{
    target_escape(address->source.data + address->path_length, out);
    text_append_string(out, "\n");
}

void hls_write_media(const struct address *address, const struct original *original,
                     const struct cutlist *cutlist, const struct shape *shape, struct text *out)
{
    double longest = 1;
    for (size_t i = 0; i < cutlist->facts.count; i++)
        longest = fmax(longest, cutlist_seconds(cutlist, i));
    text_printf(out,
                "#EXTM3U\n#EXT-X-VERSION:3\n#EXT-X-TARGETDURATION:%.0f\n#EXT-X-MEDIA-SEQUENCE:0\n"
                "#EXT-X-PLAYLIST-TYPE:VOD\n#EXT-X-INDEPENDENT-SEGMENTS\n",
                ceil(longest));
    for (size_t i = 0; i < cutlist->facts.count && out->length <= PLAYLIST_BYTES_MAX; i++) {
        text_printf(out, "#EXTINF:%.6f,\n%s", cutlist_seconds(cutlist, i),
                    product_segment_name(original, shape, i).text);
        end_with_query(address, out);
    }
    text_append_string(out, "#EXT-X-ENDLIST\n");
    out->failed |= out->length > PLAYLIST_BYTES_MAX;
}

/* H.264's Main profile, at a level that has room for this size at 60 frames a second. */
static const char *video_codec(const struct shape *shape)
{
    uint32_t pixels = shape->width * shape->height;
    return pixels <= 640 * 360     ? "avc1.4d401f"
           : pixels <= 1280 * 720  ? "avc1.4d4020"
           : pixels <= 1920 * 1088 ? "avc1.4d402a"
                                   : "avc1.4d4034";
}

void hls_write_master(const struct address *address, const struct offer *offers, size_t count,
                      struct text *out)
{
    text_append_string(out, "#EXTM3U\n#EXT-X-VERSION:3\n#EXT-X-INDEPENDENT-SEGMENTS\n");
    for (const struct offer *offer = offers; offer < offers + count; offer++) {
        const struct shape *shape = &offer->shape;
        text_printf(out, "#EXT-X-STREAM-INF:BANDWIDTH=%" PRIu64 ",CODECS=\"%s%s%s\"",
                    shape->bandwidth, shape->video_rate ? video_codec(shape) : "",
                    shape->video_rate && shape->sound_rate ? "," : "",
                    shape->sound_rate ? "mp4a.40.2" : "");
        if (shape->video_rate)
            text_printf(out, ",RESOLUTION=%ux%u", shape->width, shape->height);
        struct text path = {0};
        text_append(&path, address->source.data, address->path_length);
        text_printf(out, "\n" TRANSCODER_PREFIX "%s", offer->profile->name);
        target_escape(text_string(&path), out);
        text_append_string(out, "/index.m3u8");
        end_with_query(address, out);
        out->failed |= path.failed;
        text_free(&path);
    }
}

struct variant {
    uint64_t bandwidth, lines; /* no lines if it does not say */
};

static uint64_t number_in(struct slice digits)
{
    uint64_t number = 0;
    return digits.start && syntax_number(digits, &number) ? number : 0;
}

/* False for a line that begins no variant. */
static bool read_variant(struct m3u_part line, struct variant *variant)
{
    struct m3u_part attributes = m3u_tag(line, "#EXT-X-STREAM-INF");
    if (!attributes.start)
        return false;
    struct m3u_part rate = m3u_attribute(attributes, "BANDWIDTH");
    struct m3u_part size = m3u_attribute(attributes, "RESOLUTION");
    struct slice rest = {size.start, size.length}, width = {0}, height = {0};
    if (size.start && syntax_next_item(&rest, 'x', &width))
        syntax_next_item(&rest, 'x', &height);
    *variant = (struct variant){number_in((struct slice){rate.start, rate.length}),
                                min_u64(number_in(width), number_in(height))};
    return true;
}

/* One that states no size is judged by its rate, with some leeway for its peaks. */
static bool is_within(struct variant variant, const struct profile *limit)
{
    return !limit ||
           (variant.lines ? variant.lines <= limit->lines
                          : variant.bandwidth <= 2 * (limit->video_rate + limit->sound_rate));
}

static bool suits(struct variant variant, const struct address *address, uint64_t lightest)
{
    if (address->profile)
        return is_within(variant, address->profile);
    return variant.bandwidth == lightest ||
           (is_within(variant, address->limit) && !address->saves_data &&
            (address->rate == 0 || (double)variant.bandwidth <= address->rate));
}

static size_t copy_suitable(const struct address *address, const struct text *master,
                            struct text *out)
{
    struct variant variant;
    uint64_t lightest = UINT64_MAX;
    for (struct m3u_reader reader = m3u_open(master->data, master->length); m3u_next(&reader);) {
        if (read_variant(reader.line, &variant))
            lightest = min_u64(lightest, variant.bandwidth);
    }
    size_t count = 0;
    bool is_skipping = false;
    for (struct m3u_reader reader = m3u_open(master->data, master->length); m3u_next(&reader);) {
        if (read_variant(reader.line, &variant)) {
            is_skipping = !suits(variant, address, lightest);
            count += !is_skipping;
        }
        if (!is_skipping)
            text_printf(out, "%.*s\n", (int)reader.line.length, reader.line.start);
        is_skipping &= reader.line.start[0] == '#'; /* a variant ends with its address */
    }
    return count;
}

static bool localise(void *context, const char *url, struct text *out)
{
    (void)context;
    if (starts_with(url, HERE "/"))
        text_append_string(out, url + strlen(HERE));
    return starts_with(url, HERE "/");
}

bool hls_narrow_master(const struct address *address, const char *target, const struct text *master,
                       struct text *out, struct failure *failure)
{
    struct text narrowed = {0}, url = {0};
    text_append_string(&url, HERE);
    target_escape(address->source.data, &url);
    struct playlist_route route = {
        .url = text_string(&url), .target = target, .localise = localise};
    bool is_done = (master->length > 0 && copy_suitable(address, master, &narrowed) > 0) ||
                   fail(failure, "it lists no HLS variant that is so light, and weir transcodes "
                                 "only videos that are one file");
    is_done = is_done && playlist_rewrite(narrowed.data, narrowed.length, &route, out, failure);
    if (is_done && out->length == 0)
        text_append(out, narrowed.data, narrowed.length);
    out->failed |= narrowed.failed || url.failed;
    text_free(&narrowed);
    text_free(&url);
    return is_done;
}
