/* HLS media playlists: the segments of one rendition. */
#include "media/playlist/m3u.h"
#include "media/playlist/private.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

struct listing {
    struct playlist_draft *draft;
    struct playlist_track *track;
    const char *url;
    struct text scratch;

    struct playlist_piece next; /* what the tags have said of the coming segment */
    bool has_duration, is_gap;
    uint64_t range_end; /* of the segment before, where a range with no offset begins */
    bool has_variables, lists_key_frames;
};

/* LENGTH[@OFFSET] */
static bool read_range(struct listing *listing, struct m3u_part part, uint64_t offset,
                       struct extent *range)
{
    const char *text = m3u_string(part, &listing->scratch), *at = text;
    uint64_t length;
    bool valid = playlist_take_number(&at, &length);
    if (valid && *at == '@') {
        at++;
        valid = playlist_take_number(&at, &offset);
    }
    if (!valid || *at || !length || length > PLAYLIST_OFFSET_MAX || offset > PLAYLIST_OFFSET_MAX)
        return fail(listing->draft->failure, "'%.40s' is not a byte range", text);
    *range = (struct extent){offset, offset + length};
    return true;
}

static bool read_seconds(struct listing *listing, struct m3u_part part, double *seconds)
{
    const char *text = m3u_string(part, &listing->scratch);
    char *end;
    *seconds = strtod(text, &end);
    return (end > text && strchr(", ", *end) && *seconds >= 0 &&
            *seconds <= PLAYLIST_SECONDS_MAX) ||
           fail(listing->draft->failure, "'%.40s' is not a duration", text);
}

static bool add_piece(struct listing *listing, struct m3u_part address, struct playlist_piece piece)
{
    const char *reference = m3u_string(address, &listing->scratch);
    if (listing->has_variables && strstr(reference, "{$"))
        return fail(listing->draft->failure, "addresses made of variables are not supported");
    return listing->lists_key_frames ||
           playlist_add_piece(listing->draft, listing->track, listing->url, reference, piece);
}

static bool read_map(struct listing *listing, struct m3u_part attributes)
{
    struct playlist_piece init = {.range = EXTENT_ALL, .is_init = true};
    struct m3u_part address = m3u_attribute(attributes, "URI");
    struct m3u_part range = m3u_attribute(attributes, "BYTERANGE");
    if (!address.length)
        return fail(listing->draft->failure, "EXT-X-MAP has no URI");
    return (!range.start || read_range(listing, range, 0, &init.range)) &&
           add_piece(listing, address, init);
}

/* Nobody fetches a gap, so its time goes to the segment before it. */
static void pass_gap(struct playlist_track *track, double duration)
{
    struct playlist_piece *last =
        track->piece_count ? &track->pieces[track->piece_count - 1] : NULL;
    if (last && !last->is_init)
        last->duration = fmin(last->duration + duration, PLAYLIST_SECONDS_MAX);
}

static bool read_segment(struct listing *listing, struct m3u_part address)
{
    if (!listing->has_duration)
        return fail(listing->draft->failure, "a segment has no EXTINF");
    if (listing->is_gap)
        pass_gap(listing->track, listing->next.duration);
    else if (!add_piece(listing, address, listing->next))
        return false;
    listing->range_end = listing->next.range.end == UINT64_MAX ? 0 : listing->next.range.end;
    listing->next = (struct playlist_piece){.range = EXTENT_ALL};
    listing->has_duration = listing->is_gap = false;
    return true;
}

static bool read_line(struct listing *listing, struct m3u_part line)
{
    struct playlist *playlist = listing->draft->playlist;
    if (*line.start != '#')
        return read_segment(listing, line);
    struct m3u_part value = m3u_tag(line, "#EXTINF");
    if (value.start)
        return listing->has_duration = read_seconds(listing, value, &listing->next.duration);
    value = m3u_tag(line, "#EXT-X-BYTERANGE");
    if (value.start)
        return read_range(listing, value, listing->range_end, &listing->next.range);
    value = m3u_tag(line, "#EXT-X-MAP");
    if (value.start)
        return read_map(listing, value);
    value = m3u_tag(line, "#EXT-X-TARGETDURATION");
    if (value.start)
        return read_seconds(listing, value, &playlist->target_duration);

    if (m3u_is(line, "#EXT-X-ENDLIST") || m3u_is(m3u_tag(line, "#EXT-X-PLAYLIST-TYPE"), "VOD"))
        playlist->is_live = false;
    listing->is_gap |= m3u_is(line, "#EXT-X-GAP");
    listing->has_variables |= m3u_tag(line, "#EXT-X-DEFINE").start != NULL;
    /* Such a list points into the segments of another, which are staged as that one's. */
    listing->lists_key_frames |= m3u_is(line, "#EXT-X-I-FRAMES-ONLY");
    return true;
}

static bool finish(const struct listing *listing)
{
    struct playlist *playlist = listing->draft->playlist;
    double longest = 0;
    for (size_t i = 0; i < listing->track->piece_count; i++)
        longest = fmax(longest, listing->track->pieces[i].duration);
    if (playlist->target_duration == 0)
        playlist->target_duration = longest;
    if (listing->has_duration)
        return fail(listing->draft->failure, "the playlist is cut short: it ends at an EXTINF");
    bool may_be_empty =
        listing->lists_key_frames || (playlist->is_live && playlist->target_duration > 0);
    return longest > 0 || may_be_empty ||
           fail(listing->draft->failure, "the playlist lists nothing to play");
}

static bool is_master(struct m3u_reader reader)
{
    while (m3u_next(&reader))
        if (m3u_tag(reader.line, "#EXT-X-STREAM-INF").start)
            return true;
    return false;
}

bool playlist_parse_hls(struct playlist_draft *draft, const char *text, size_t length,
                        const char *url)
{
    struct m3u_reader reader = m3u_open(text, length);
    if (is_master(reader))
        return playlist_parse_master(draft, text, length, url);

    struct listing listing = {draft, playlist_add_track(draft, ""), url, .next.range = EXTENT_ALL};
    draft->playlist->is_live = true;
    bool valid = listing.track;
    while (valid && m3u_next(&reader))
        valid = read_line(&listing, reader.line) &&
                (!listing.scratch.failed || fail(draft->failure, "out of memory"));
    text_free(&listing.scratch);
    if (!valid)
        return fail(draft->failure, "line %zu: %s", reader.line_number, draft->failure->text);
    return finish(&listing);
}
