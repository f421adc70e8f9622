#include "playlists.h"

#define MPD(attributes, body)                                                                      \
    "<MPD xmlns='urn:mpeg:dash:schema:mpd:2011' " attributes ">" body "</MPD>"
#define SET(type, body) "<AdaptationSet mimeType='" type "/mp4'>" body "</AdaptationSet>"
#define PERIOD(attributes, body) "<Period " attributes ">" body "</Period>"
#define ONE(body) SET("video", "<Representation id='v' bandwidth='77'>" body "</Representation>")
#define FIVE_SECONDS(body) MPD("mediaPresentationDuration='PT5S'", PERIOD("", ONE(body)))
#define TIMELINE(attributes, entries)                                                              \
    "<SegmentTemplate " attributes "><SegmentTimeline>" entries                                    \
    "</SegmentTimeline></SegmentTemplate>"
#define EACH_SECOND "<SegmentTemplate duration='1' media='$RepresentationID$$Number$'/>"

TEST(a_template_counts_segments_to_the_end_of_the_period)
{
    assert_lists(FIVE_SECONDS("<SegmentTemplate timescale='10' duration='20' startNumber='9' "
                              "initialization='$RepresentationID$.i' "
                              "media='$Bandwidth$$$$Number%03d$?a=1&amp;b'/>"),
                 "v:whole v.i! 77$009?a=1&b=2 77$010?a=1&b=2 77$011?a=1&b=1");
    assert_lists(FIVE_SECONDS("<SegmentTemplate duration='1' endNumber='2' media='$Number$'/>"),
                 "v:whole 1=1 2=1");
    assert_lists(
        MPD("mediaPresentationDuration='P0Y0M0DT0H0M0.3S'",
            PERIOD("", ONE("<SegmentTemplate timescale='10' duration='1' media='$Number$'/>"))),
        "v:whole 1=0.1 2=0.1 3=0.1");
}

TEST(a_timeline_repeats_jumps_and_runs_on)
{
    assert_lists(FIVE_SECONDS(TIMELINE("timescale='2' media='$Time$-$Number$'",
                                       "<S d='1' r='1'/><S t='3' d='2' r='-1'/><S t='7' d='1'/>")),
                 "v:whole 0-1=0.5 1-2=0.5 3-3=1 5-4=1 7-5=0.5");
    assert_lists(FIVE_SECONDS(TIMELINE("presentationTimeOffset='17000000000000001' media='$Time$'",
                                       "<S t='17000000000000001' d='3' r='-1'/>")),
                 "v:whole 17000000000000001=3 17000000000000004=2");
}

TEST(a_list_names_files_or_ranges)
{
    assert_lists(FIVE_SECONDS("<BaseURL>f</BaseURL><SegmentList duration='2'>"
                              "<Initialization range='0-9'/><SegmentURL mediaRange='10-19'/>"
                              "<SegmentURL media='g'/></SegmentList>"),
                 "v:whole f[0-10]! f[10-20]=2 g=2");
    assert_lists(FIVE_SECONDS("<SegmentList><Initialization sourceURL='i'/><SegmentTimeline>"
                              "<S d='1'/><S d='2' r='5'/></SegmentTimeline><SegmentURL media='a'/>"
                              "<SegmentURL media='b'/></SegmentList>"),
                 "v:whole i! a=1 b=2");
    assert_lists(FIVE_SECONDS("<SegmentList><SegmentURL media='a'/></SegmentList>"), "v:whole a=5");
}

TEST(one_file_waits_for_its_index)
{
    const char *text = FIVE_SECONDS("<BaseURL>f</BaseURL><SegmentBase indexRange='50-99'/>");
    assert_lists(text, "v:whole f[0-50]! f[50-100]!");
    struct playlist playlist = parse_at(text, 0);
    assert_true(playlist.tracks[0].needs_index);
    playlist_free(&playlist);
    assert_lists(FIVE_SECONDS("<BaseURL>f</BaseURL>"), "v:whole f=5");
}

TEST(bases_and_templates_are_inherited)
{
    assert_lists(
        MPD("mediaPresentationDuration='PT2S'",
            "<BaseURL> a/\n</BaseURL><BaseURL>http://spare/</BaseURL>" PERIOD(
                "",
                "<BaseURL>b/</BaseURL><SegmentTemplate timescale='4' duration='4'/>" SET(
                    "video",
                    "<SegmentTemplate media='$Number$'/>"
                    "<Representation id='1'><BaseURL>../c/</BaseURL></Representation>"
                    "<Representation id='2'><SegmentTemplate duration='8'/></Representation>"))),
        "1:whole a/c/1=1 a/c/2=1 | 2:whole a/b/1=2");
}

static const char kinds[] = MPD(
    "mediaPresentationDuration='PT1S'",
    PERIOD("", EACH_SECOND
           "<AdaptationSet contentType='video' height='360'><Representation id='s' bandwidth='1'/>"
           "<Representation id='l' bandwidth='2' height='720'/></AdaptationSet>" SET(
               "audio", "<Representation id='dub'/>")
               SET("audio", "<Role value='main'/><Representation id='en'/>")
                   SET("application", "<Representation id='subs'/>")));

TEST(tracks_have_kinds_and_can_be_chosen)
{
    assert_lists(kinds, "s:video s1=1 | l:video l1=1 | dub:audio dub1=1 | en:audio* en1=1 | "
                        "subs:text subs1=1");
    assert_chooses(kinds, "best", " l en");
    assert_chooses(kinds, "360p", " s en");
    assert_chooses(kinds, "x",
                   "there is no rendition 'x'; choose from best, worst, all, s (360p), "
                   "l (720p), dub, en, subs");
}

static const char periods[] = MPD(
    "mediaPresentationDuration='PT5S'",
    PERIOD("duration='PT2S'", EACH_SECOND SET("video", "<Representation id='a' bandwidth='100'/>"
                                                       "<Representation id='b' bandwidth='900'/>"))
        PERIOD("",
               "<BaseURL>ad/</BaseURL>" EACH_SECOND SET(
                   "video",
                   "<Representation id='x' bandwidth='800'/><Representation id='y' bandwidth='90'/>"
                   "<Representation id='z' bandwidth='5000'/>"))
            PERIOD("start='PT3S'",
                   "<BaseURL>2/</BaseURL>" EACH_SECOND SET(
                       "video", "<Representation id='b' bandwidth='100'/><Representation id='a' "
                                "bandwidth='100'/>")));

TEST(a_track_runs_through_the_periods)
{
    assert_lists(periods, "a:whole a1=1 a2=1 ad/y1=1 2/a1=1 2/a2=1 | "
                          "b:whole b1=1 b2=1 ad/x1=1 2/b1=1 2/b2=1 | z:whole ad/z1=1");
    assert_chooses(periods, "best", " b");
}

#define LIVE(attributes, body)                                                                     \
    MPD("type='dynamic' availabilityStartTime='1970-01-01T01:16:40.5+01:00' " attributes,          \
        PERIOD("start='PT10S'", ONE(body)))

TEST(a_live_manifest_lists_its_present_window)
{
    const char *counted = LIVE("timeShiftBufferDepth='PT4S' minimumUpdatePeriod='PT500S'",
                               "<SegmentTemplate duration='2' media='$Number$'/>");
    assert_lists_at(counted, 1010.5 + 21, "live 2 | v:whole 8=2 9=2 10=2");
    assert_lists_at(counted, 1010.5 + 2.1, "live 2 | v:whole 1=2");
    assert_lists_at(counted, 1010.5 + 1.9, "live 2 | v:whole");
    assert_lists_at(
        LIVE("minimumUpdatePeriod='PT1S'", TIMELINE("media='$Time$'", "<S t='6' d='2' r='1'/>")),
        9999, "live 1 | v:whole 6=2 8=2");

    struct playlist endless = parse_at(LIVE("", EACH_SECOND), 1010.5 + 1e9);
    assert_int_equal(endless.tracks[0].piece_count, 1800);
    assert_string_equal(endless.tracks[0].pieces[1799].url, HOME "v1000000000");
    playlist_free(&endless);
}

TEST(a_broken_manifest_is_refused_with_its_cause)
{
    assert_refused("<MPD>\n<Period>\n</MPD>", "line 3: Opening and ending tag mismatch");
    assert_refused("<MPD/>", "nothing to play");
    assert_refused("<html><MPD/></html>", "not an MPD");
    assert_refused(MPD("", PERIOD("", ONE(EACH_SECOND))), "how long it lasts");
    assert_refused(MPD("mediaPresentationDuration='5'", ""), "\"5\" is not a duration");
    assert_refused(MPD("mediaPresentationDuration='PT1e99S'", ""), "not a duration");
    assert_refused(MPD("type='dynamic' availabilityStartTime='today'", ""), "not a date");
    assert_refused(FIVE_SECONDS("<SegmentTemplate duration='-1' media='a'/>"),
                   "not a whole number");
    assert_refused(FIVE_SECONDS("<SegmentTemplate duration='1' timescale='0'/>"), "timescale is 0");
    assert_refused(FIVE_SECONDS("<SegmentTemplate duration='1'/>"), "no media");
    assert_refused(FIVE_SECONDS("<SegmentTemplate duration='1' media='$Number%n$'/>"), "template");
    assert_refused(FIVE_SECONDS("<SegmentTemplate duration='1' media='$Number%099d$'/>"),
                   "template");
    assert_refused(FIVE_SECONDS("<SegmentTemplate duration='1' media='$Number'/>"), "template");
    assert_refused(FIVE_SECONDS(TIMELINE("media='a'", "<S d='0' r='-1'/>")), "no duration");
    assert_refused(FIVE_SECONDS("<SegmentBase indexRange='9-1'/>"), "not a byte range");
}

TEST(hostile_xml_is_refused)
{
    assert_refused("<!DOCTYPE MPD [<!ENTITY a 'aaaa'><!ENTITY b '&a;&a;&a;&a;'>]><MPD>&b;</MPD>",
                   "DOCTYPE");
    assert_refused("<!DOCTYPE MPD [<!ENTITY a SYSTEM 'no-such-file'>]><MPD>&a;</MPD>", "DOCTYPE");
    assert_refused("<!DOCTYPE MPD SYSTEM 'no-such.dtd'><MPD/>", "DOCTYPE");
    assert_refused("<MPD>&a;</MPD>", "not defined");
    assert_lists(FIVE_SECONDS("<BaseURL>f<include xmlns='http://www.w3.org/2001/XInclude' "
                              "href='Makefile' parse='text'/></BaseURL>"),
                 "v:whole f=5");
    assert_refused("<?xml version='1.0' encoding='UTF-7'?><MPD>+ADw-/MPD>", "Premature end");
    assert_many_refused("<MPD>", "<a", ">", 40, "", "nested too deeply");
    assert_many_refused("<MPD", " xmlns:a", "='b'", 100, "><a/></MPD>", "nested too deeply");
    assert_many_refused("<MPD", " a", " = ''", 300, "/>", "256 attributes");
    assert_many_refused("<MPD>", "<a", "/>", 500000, "</MPD>", "tags");
}

TEST(a_few_lines_cannot_describe_a_vast_title)
{
    assert_refused(FIVE_SECONDS(TIMELINE("media='a'", "<S d='1' r='18446744073709551615'/>")),
                   "200000 segments");
    assert_refused(FIVE_SECONDS("<SegmentTemplate timescale='9999999999' duration='1' media='a'/>"),
                   "200000 segments");
    assert_many_refused("<MPD mediaPresentationDuration='P2D'><Period>" EACH_SECOND "<BaseURL>",
                        "a", "", 3000, "/</BaseURL>" ONE("") "</Period></MPD>",
                        "more than 128 MiB");
    assert_many_refused("<MPD>", "<Period id='", "'/>", 1001, "</MPD>", "1000 periods");
    assert_many_refused("<MPD><Period><AdaptationSet>", "<Representation id='", "'/>", 257,
                        "</AdaptationSet></Period></MPD>", "256 renditions");
}

static void put(struct text *file, uint64_t number, int bytes)
{
    while (bytes--)
        text_append(file, &(uint8_t){(uint8_t)(number >> 8 * bytes)}, 1);
}

/* Each reference lasts 1.5 s. Its top bit says that it is to another sidx. */
static void put_sidx(struct text *file, int version, uint64_t gap, uint32_t first, uint32_t second)
{
    put(file, version ? 64 : 56, 4);
    text_append_string(file, "sidx");
    put(file, (uint64_t)version << 56 | 1, 8);
    put(file, 1000, 4);
    put(file, 0, version ? 8 : 4);
    put(file, gap, version ? 8 : 4);
    put(file, 2, 4);
    for (int i = 0; i < 2; i++) {
        put(file, i ? second : first, 4);
        put(file, (uint64_t)1500 << 32, 8);
    }
}

static bool read_file(void *context, void *buffer, size_t length, uint64_t offset)
{
    const struct text *file = context;
    assert_true(offset + length <= file->length);
    memcpy(buffer, file->data + offset, length);
    return true;
}

/* Pads the file to `size`, and frees it. `expected` is the segments, or the reason for none. */
static void assert_indexes(struct text *file, size_t size, struct extent index,
                           const char *expected)
{
    struct text shown = {0};
    while (file->length < size)
        put(file, 0, 1);
    text_printf(&shown, FIVE_SECONDS("<BaseURL>f</BaseURL><SegmentBase indexRange='%d-%d'/>"),
                (int)index.start, (int)index.end - 1);
    struct playlist playlist = parse_at(shown.data, 0);
    struct playlist_track *track = &playlist.tracks[0];
    size_t before = track->piece_count;
    struct failure failure;
    bool read = playlist_read_index(track, file->length, read_file, file, &failure);
    assert_int_equal(track->needs_index, !read);
    text_clear(&shown);
    show_pieces(&shown, &(struct playlist_track){.pieces = track->pieces + before,
                                                 .piece_count = track->piece_count - before});
    if (!read)
        text_append_string(&shown, failure.text);
    assert_string_equal(shown.data, expected);
    playlist_free(&playlist);
    text_free(&shown);
    text_free(file);
}

TEST(a_sidx_lists_segments_or_further_indexes)
{
    struct text file = {0};
    put(&file, (uint64_t)8 << 32, 8);
    put_sidx(&file, 1, 8, 20, 30);
    assert_indexes(&file, 130, (struct extent){0, 72}, " f[80-100]=1.5 f[100-130]=1.5");
    put_sidx(&file, 0, 0, 4, 1U << 31 | 60);
    put(&file, 0, 4);
    put_sidx(&file, 0, 0, 1, 3);
    assert_indexes(&file, 120, (struct extent){0, 56},
                   " f[56-60]=1.5 f[60-116]! f[116-117]=1.5 f[117-120]=1.5");
}

TEST(a_damaged_index_adds_nothing)
{
    struct text file = {0};
    put_sidx(&file, 0, 0, 20, 30);
    assert_indexes(&file, 105, (struct extent){0, 56},
                   "the file is shorter than its segment index says");
    put_sidx(&file, 0, 0, 20, 30);
    assert_indexes(&file, 200, (struct extent){0, 55},
                   "there is no whole sidx or Cues at its index range");
    put_sidx(&file, 0, 0, 20, 0);
    assert_indexes(&file, 200, (struct extent){0, 56}, "its segment index is damaged");
    assert_indexes(&file, 50, (struct extent){0, 56}, "its segment index lies outside the file");
    for (int i = 0; i < 600; i++)
        put_sidx(&file, 0, 0, 1U << 31 | 56, 1);
    assert_indexes(&file, 0, (struct extent){0, 56},
                   "its segment index has more than 8 MiB or 1024 parts");
}

TEST(cues_list_a_webm_files_clusters)
{
    /* A Segment of unknown length at 10, lasting 5000 ticks of a millisecond. */
    static const char head[] = "\x1a\x45\xdf\xa3\x80\x18\x53\x80\x67\xff"
                               "\x15\x49\xa9\x66\x87\x44\x89\x84\x45\x9c\x40\x00";
    static const char cues[] = "\x1c\x53\xbb\x6b\x95\xbb\x88\xb3\x81\x00\xb7\x83\xf1\x81\x32"
                               "\xbb\x89\xb3\x82\x07\xd0\xb7\x83\xf1\x81\x46";
    for (size_t at = sizeof head - 1; at <= 100; at += 100 - (sizeof head - 1)) {
        struct text file = {0};
        text_append(&file, head, sizeof head - 1);
        while (file.length < at)
            put(&file, 0, 1);
        text_append(&file, cues, sizeof cues - 1);
        assert_indexes(&file, 100, (struct extent){at, at + sizeof cues - 1},
                       " f[60-80]=2 f[80-100]=3");
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_template_counts_segments_to_the_end_of_the_period),
        cmocka_unit_test(a_timeline_repeats_jumps_and_runs_on),
        cmocka_unit_test(a_list_names_files_or_ranges),
        cmocka_unit_test(one_file_waits_for_its_index),
        cmocka_unit_test(bases_and_templates_are_inherited),
        cmocka_unit_test(tracks_have_kinds_and_can_be_chosen),
        cmocka_unit_test(a_track_runs_through_the_periods),
        cmocka_unit_test(a_live_manifest_lists_its_present_window),
        cmocka_unit_test(a_broken_manifest_is_refused_with_its_cause),
        cmocka_unit_test(hostile_xml_is_refused),
        cmocka_unit_test(a_few_lines_cannot_describe_a_vast_title),
        cmocka_unit_test(a_sidx_lists_segments_or_further_indexes),
        cmocka_unit_test(a_damaged_index_adds_nothing),
        cmocka_unit_test(cues_list_a_webm_files_clusters),
    };
    return cmocka_run_group_tests_name("dash", tests, NULL, NULL);
}
