#include "playlists.h"

#include "media/playlist/url.h"

#include <stdlib.h>

#define START "#EXTM3U\n#EXT-X-TARGETDURATION:4\n"
#define END "#EXT-X-ENDLIST\n"

static enum playlist_format sniff(const char *text)
{
    return playlist_sniff((const uint8_t *)text, strlen(text));
}

TEST(playlists_are_known_by_content_name_or_type)
{
    assert_int_equal(sniff("\xef\xbb\xbf\r\n#EXTM3U"), PLAYLIST_HLS);
    assert_int_equal(sniff("<?xml version='1.0'?>\n<!-- <a> -->\n<MPD\n"), PLAYLIST_DASH);
    assert_int_equal(sniff("<dash:MPD>"), PLAYLIST_DASH);
    const char *const others[] = {"", "#EXTM", "<html><MPD>", "<MPDX>", "<!-- <MPD>", "<", "a"};
    for (size_t i = 0; i < COUNT_OF(others); i++)
        assert_int_equal(sniff(others[i]), PLAYLIST_NONE);

    assert_true(playlist_is_named("/a/B.M3U8?x=.ts", NULL));
    assert_true(playlist_is_named("/a", "application/x-mpegURL; charset=utf-8"));
    assert_true(playlist_is_named("/a", "application/dash+xml"));
    assert_false(playlist_is_named("/a.mpd/1.ts?x=.mpd", "video/mp2t"));
}

TEST(references_resolve_as_in_rfc_3986)
{
    static const char *const cases[][2] = {{"g:h", "g:h"},
                                           {"g", "http://a/b/c/g"},
                                           {"./g", "http://a/b/c/g"},
                                           {"/g", "http://a/g"},
                                           {"//g", "http://g"},
                                           {"?y", "http://a/b/c/d;p?y"},
                                           {"g?y#s", "http://a/b/c/g?y"},
                                           {"#s", "http://a/b/c/d;p?q/r"},
                                           {"", "http://a/b/c/d;p?q/r"},
                                           {".", "http://a/b/c/"},
                                           {"..", "http://a/b/"},
                                           {"../../../g", "http://a/g"},
                                           {"/./g", "http://a/g"},
                                           {"..g", "http://a/b/c/..g"},
                                           {"g/../h", "http://a/b/c/h"},
                                           {"./g/.", "http://a/b/c/g/"},
                                           {"g?y/../x", "http://a/b/c/g?y/../x"},
                                           {"..?y", "http://a/b/?y"},
                                           {"a b/%2F+é$N%05d$", "http://a/b/c/a b/%2F+é$N%05d$"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        char *url = url_resolve("http://a/b/c/d;p?q/r", cases[i][0]);
        assert_string_equal(url, cases[i][1]);
        free(url);
    }
    char *url = url_resolve("http://a?q", "g");
    assert_string_equal(url, "http://a/g");
    free(url);
}

TEST(segments_are_listed_whatever_the_line_ends)
{
    const char *expected = ":whole a.ts=4 http://origin/b.ts?x=1=3.5 http://other/c.ts=1";
    assert_lists(START "#EXTINF:4,\na.ts\n#EXTINF:3.5,a, b\n# note\n../b.ts?x=1#t\n\n"
                       "#EXTINF:1\n//other/c.ts\n" END,
                 expected);
    assert_lists("\xef\xbb\xbf#EXTM3U\r\n#EXTINF: 4.0 ,\r\n a.ts \r\n#EXTINF:3.5,\r/b.ts?x=1\r"
                 "#EXTINF:1,\r\nhttp://other/c.ts\r\n#EXT-X-ENDLIST",
                 expected);
}

TEST(byte_ranges_run_on_from_one_another)
{
    assert_lists(START "#EXT-X-MAP:URI=\"a.mp4\",BYTERANGE=\"100@0\"\n"
                       "#EXTINF:4,\n#EXT-X-BYTERANGE:50@100\na.mp4\n"
                       "#EXT-X-BYTERANGE:70\n#EXTINF:4,\na.mp4\n"
                       "#EXTINF:4,\n#EXT-X-BYTERANGE:1@5000000000\na.mp4\n#EXTINF:1,\nb.mp4\n" END,
                 ":whole a.mp4[0-100]! a.mp4[100-150]=4 a.mp4[150-220]=4 "
                 "a.mp4[5000000000-5000000001]=4 b.mp4=1");
}

TEST(discontinuities_keys_and_gaps_leave_just_what_is_fetched)
{
    assert_lists(START "#EXT-X-KEY:METHOD=AES-128,URI=\"key\"\n#EXT-X-MAP:URI=\"i,1\"\n"
                       "#EXTINF:4,\na\n#EXT-X-GAP\n#EXTINF:2,\ngone\n"
                       "#EXT-X-MAP:URI=\"i,1\"\n#EXTINF:4,\nb\n"
                       "#EXT-X-DISCONTINUITY\n#EXT-X-MAP:URI=\"j\"\n#EXTINF:4,\nc\n" END,
                 ":whole i,1! a=6 b=4 j! c=4");
    assert_lists(START "#EXT-X-I-FRAMES-ONLY\n#EXTINF:4,\n#EXT-X-BYTERANGE:9@0\na\n" END, ":whole");
}

TEST(a_playlist_is_live_until_it_ends)
{
    assert_lists(START "#EXTINF:2,\na\n#EXT-X-PART:URI=\"p\"\n", "live 4 | :whole a=2");
    assert_lists(START "#EXT-X-PLAYLIST-TYPE:EVENT\n", "live 4 | :whole");
    assert_lists("#EXTM3U\n#EXTINF:2,\na\n", "live 2 | :whole a=2");
    assert_lists(START "#EXT-X-PLAYLIST-TYPE:VOD\n#EXTINF:2,\na\n", ":whole a=2");
}

static const char master[] =
    "#EXTM3U\n"
    "#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID=\"hi\",NAME=\"fr\",URI=\"fr\"\n"
    "#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID=\"hi\",NAME=\"en\",DEFAULT=YES,URI=\"en\"\n"
    "#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID=\"lo\",NAME=\"en\",URI=\"lo\"\n"
    "#EXT-X-MEDIA:TYPE=SUBTITLES,GROUP-ID=\"s\",NAME=\"en\",DEFAULT=YES,URI=\"subs\"\n"
    "#EXT-X-MEDIA:TYPE=CLOSED-CAPTIONS,GROUP-ID=\"c\",NAME=\"cc\"\n"
    "#EXT-X-MEDIA:TYPE=VIDEO,GROUP-ID=\"v\",NAME=\"side\",URI=\"side\"\n"
    "#EXT-X-STREAM-INF:AVERAGE-BANDWIDTH=1,BANDWIDTH=900,CODECS=\"a,BANDWIDTH=2\","
    "RESOLUTION=1280x720,AUDIO=\"hi\",VIDEO=\"v\"\nbig\n"
    "#EXT-X-STREAM-INF:BANDWIDTH=800,RESOLUTION=1280x720,AUDIO=\"lo\"\nbig\n"
    "#EXT-X-STREAM-INF:BANDWIDTH=500,RESOLUTION=1280x720,AUDIO=\"lo\"\nlean\n"
    "#EXT-X-STREAM-INF:BANDWIDTH=300,RESOLUTION=640x360\nmuxed\n"
    "#EXT-X-STREAM-INF:BANDWIDTH=50,AUDIO=\"lo\"\nlo\n"
    "#EXT-X-STREAM-INF:BANDWIDTH=40\nradio\n"
    "#EXT-X-I-FRAME-STREAM-INF:BANDWIDTH=9,URI=\"keys\"\n";

TEST(a_master_lists_each_rendition_once)
{
    assert_lists(master, "720p:video big | 720p-2:video lean | 360p:whole muxed | "
                         "variant-4:audio* lo | variant-5:whole radio | fr:audio fr | "
                         "en:audio* en | en-2:text subs | side:video side");
    assert_lists("#EXTM3U\n#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID=\"a\",NAME=\"own\",DEFAULT=YES\n"
                 "#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID=\"a\",NAME=\"dub\",URI=\"dub\"\n"
                 "#EXT-X-STREAM-INF:AUDIO=\"a\"\nv\n",
                 "variant-1:whole v | dub:audio dub");
    assert_lists("#EXTM3U\n#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID=\"a\",NAME=\"x\",URI=\"v\"\n"
                 "#EXT-X-STREAM-INF:AUDIO=\"a\"\nv\n",
                 "variant-1:whole v");
}

TEST(a_choice_is_a_video_and_its_default_audio)
{
    assert_chooses(master, NULL, " 720p en");
    assert_chooses(master, "worst", " 360p");
    assert_chooses(master, "720P", " 720p en");
    assert_chooses(master, "720p-2", " 720p-2 variant-4");
    assert_chooses(master, "side", " en side");
    assert_chooses(master, "fr", " fr");
    assert_chooses(master, "all", " 720p 720p-2 360p variant-4 variant-5 fr en en-2 side");
    assert_chooses(master, "1080p",
                   "there is no rendition '1080p'; choose from best, worst, all, 720p, 720p-2, "
                   "360p, variant-4, variant-5, fr, en, en-2, side");
}

TEST(a_video_and_its_audio_share_one_cutoff)
{
    assert_int_equal(playlist_share_of_cutoff(TRACK_AUDIO, 800000), 100000);
    assert_int_equal(playlist_share_of_cutoff(TRACK_VIDEO, 800001), 700001);
    assert_int_equal(playlist_share_of_cutoff(TRACK_AUDIO, 8000000), 192000);
    assert_int_equal(playlist_share_of_cutoff(TRACK_VIDEO, 8000000), 7808000);
    assert_int_equal(playlist_share_of_cutoff(TRACK_WHOLE, 8000000), 8000000);
    assert_int_equal(playlist_share_of_cutoff(TRACK_TEXT, 8000000), 0);
}

TEST(a_broken_playlist_is_refused_with_its_line_and_cause)
{
    assert_refused("\n", "not a playlist: it is empty");
    assert_refused("\xff\xfe#", "UTF-16");
    assert_refused("a.ts", "neither #EXTM3U");
    assert_refused("#EXTM3U\n", "nothing to play");
    assert_refused(START END, "nothing to play");
    assert_refused("\n" START "a.ts\n", "line 4: a segment has no EXTINF");
    assert_refused(START "#EXTINF:4,\na\n#EXTINF:4,", "cut short");
    assert_refused("#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=1\n", "cut short");
    assert_refused(START "#EXTINF:-1,\na\n", "'-1,' is not a duration");
    assert_refused(START "#EXTINF:nan,\na\n", "not a duration");
    assert_refused(START "#EXTINF:1e99,\na\n", "not a duration");
    assert_refused(START "#EXT-X-BYTERANGE:0@1\n", "not a byte range");
    assert_refused(START "#EXT-X-BYTERANGE:9@18446744073709551615\n", "not a byte range");
    assert_refused(START "#EXT-X-BYTERANGE:18446744073709551617\n", "not a byte range");
    assert_refused(START "#EXT-X-MAP:BYTERANGE=\"1@0\"\n", "no URI");
    assert_refused(START "#EXT-X-DEFINE:IMPORT=\"a\"\n#EXTINF:1,\n{$a}.ts\n", "variables");
    struct playlist playlist;
    assert_false(playlist_parse(START "\0", sizeof START, HOME, 0, &playlist, NULL));
    assert_false(playlist_parse(START "a", sizeof START, HOME, 0, &playlist, NULL));
}

TEST(every_count_has_a_limit)
{
    assert_many_refused(START, "#EXTINF:1,\n", "\n", PLAYLIST_PIECES_MAX + 1, END,
                        "200000 segments");
    assert_many_refused(START, "#EXT-X-STREAM-INF:\n", "\n", 257, "", "256 renditions");
    assert_many_refused(START, "#EXT-X-STREAM-INF:\na#", "\n", 4097, "", "4096 entries");
    assert_many_refused(START "#EXTINF:1,\n", "a", "", 5000, "\n", "longer than 16 KiB");
    char line[1024] = "";
    memset(line, '#', sizeof line - 1);
    assert_many_refused(START, line, "\n", 17000, "", "larger than 16 MiB");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(playlists_are_known_by_content_name_or_type),
        cmocka_unit_test(references_resolve_as_in_rfc_3986),
        cmocka_unit_test(segments_are_listed_whatever_the_line_ends),
        cmocka_unit_test(byte_ranges_run_on_from_one_another),
        cmocka_unit_test(discontinuities_keys_and_gaps_leave_just_what_is_fetched),
        cmocka_unit_test(a_playlist_is_live_until_it_ends),
        cmocka_unit_test(a_master_lists_each_rendition_once),
        cmocka_unit_test(a_choice_is_a_video_and_its_default_audio),
        cmocka_unit_test(a_video_and_its_audio_share_one_cutoff),
        cmocka_unit_test(a_broken_playlist_is_refused_with_its_line_and_cause),
        cmocka_unit_test(every_count_has_a_limit),
    };
    return cmocka_run_group_tests_name("hls", tests, NULL, NULL);
}
