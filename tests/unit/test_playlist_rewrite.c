#include "playlists.h"

/* The cache serves HOME at /, and another origin at /b/. */
static bool localise(void *context, const char *url, struct text *out)
{
    (void)context;
    if (starts_with(url, HOME))
        text_printf(out, "/%s", url + strlen(HOME));
    else if (starts_with(url, "http://second/"))
        text_printf(out, "/b/%s", url + strlen("http://second/"));
    return out->length;
}

/* The player asked for /x/list, which may have moved. */
static void assert_rewrites(const char *moved_to, const char *text, const char *expected)
{
    struct playlist_route route = {moved_to ? moved_to : HOME "x/list?s=1", "/x/list?s=1", moved_to,
                                   localise, NULL};
    struct text out = {0};
    struct failure failure;
    assert_true(playlist_rewrite(text, strlen(text), &route, &out, &failure));
    const char *declaration = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n";
    size_t skipped = starts_with(text_string(&out), declaration) ? strlen(declaration) : 0;
    assert_string_equal(text_string(&out) + skipped, expected);
    text_free(&out);
}

TEST(a_playlist_that_leads_through_the_cache_is_left_alone)
{
    assert_rewrites(NULL,
                    "#EXTM3U\n#EXT-X-KEY:URI=\"skd://k\"\na b.ts\n../c\nhttp://other/d\n"
                    "#" HOME "\n#EXTINF:1,URI=\"" HOME "\"\nhttp://origin/private\n",
                    "");
    assert_rewrites(NULL,
                    "<MPD><BaseURL>a/</BaseURL><Period><SegmentTemplate media='$Number%05d$'/>"
                    "</Period></MPD>",
                    "");
}

TEST(hls_references_to_an_origin_are_changed_and_nothing_else)
{
    assert_rewrites(
        NULL,
        "#EXTM3U\r\n#EXT-X-KEY:METHOD=AES-128,URI=\"" HOME "k?a=1,b\",IV=0x1\r\n"
        "#EXT-X-MAP:URI=\"/films/i\"\r\n#EXT-X-MEDIA:NAME=\"URI=\",URI=\"//second/a\"\r\n"
        " " HOME "x/1.ts#t \r\nhttp://other/2.ts\r\n../../films/3.ts\r\n" HOME "/other/4",
        "#EXTM3U\r\n#EXT-X-KEY:METHOD=AES-128,URI=\"/k?a=1,b\",IV=0x1\r\n"
        "#EXT-X-MAP:URI=\"/i\"\r\n#EXT-X-MEDIA:NAME=\"URI=\",URI=\"/b/a\"\r\n"
        " /x/1.ts#t \r\nhttp://other/2.ts\r\n/3.ts\r\n/.//other/4");
}

TEST(after_a_redirect_references_lead_from_where_it_ended)
{
    const char *hls = "#EXTM3U\n#EXT-X-MAP:URI=\"i\"\n../1\n";
    assert_rewrites(HOME "x/renamed", hls, "");
    assert_rewrites(HOME "y/\"/list", hls, "#EXTM3U\n#EXT-X-MAP:URI=\"/y/%22/i\"\n/y/1\n");
    assert_rewrites("http://edge/y/list", hls,
                    "#EXTM3U\n#EXT-X-MAP:URI=\"http://edge/y/i\"\nhttp://edge/1\n");

    const char *dash =
        "<MPD><ProgramInformation/><Period><SegmentTemplate media='$Time$'/></Period></MPD>";
    assert_rewrites(HOME "x/renamed", dash, "");
    assert_rewrites(HOME "y/list", dash,
                    "<MPD><ProgramInformation/><BaseURL>/y/</BaseURL><Period>"
                    "<SegmentTemplate media=\"$Time$\"/></Period></MPD>\n");
    assert_rewrites("http://edge/y/list", "<MPD><BaseURL>z/</BaseURL></MPD>",
                    "<MPD><BaseURL>http://edge/y/z/</BaseURL></MPD>\n");
}

TEST(dash_references_are_changed_at_every_level)
{
    assert_rewrites(
        NULL,
        "<MPD><Location>" HOME "next?a&amp;b</Location><BaseURL>" HOME "y/</BaseURL>"
        "<BaseURL>http://other/</BaseURL><Period><AdaptationSet>"
        "<SegmentTemplate initialization='i' media='http://second/$Number%02d$?a&amp;b'/>"
        "<Representation><BaseURL>r/</BaseURL><SegmentList><Initialization sourceURL='/films/i'/>"
        "<SegmentURL media='" HOME "1'/><SegmentURL media='2'/></SegmentList>"
        "</Representation></AdaptationSet></Period></MPD>",
        "<MPD><Location>/next?a&amp;b</Location><BaseURL>/y/</BaseURL>"
        "<BaseURL>http://other/</BaseURL><Period><AdaptationSet>"
        "<SegmentTemplate initialization=\"i\" media=\"/b/$Number%02d$?a&amp;b\"/>"
        "<Representation><BaseURL>/y/r/</BaseURL><SegmentList><Initialization sourceURL=\"/i\"/>"
        "<SegmentURL media=\"/1\"/><SegmentURL media=\"2\"/></SegmentList>"
        "</Representation></AdaptationSet></Period></MPD>\n");
}

TEST(under_another_sites_base_no_path_is_written)
{
    assert_rewrites(NULL,
                    "<MPD><BaseURL>http://other/</BaseURL><Period><SegmentTemplate media='" HOME
                    "1'/></Period></MPD>",
                    "");
}

TEST(what_cannot_be_read_is_not_rewritten)
{
    struct playlist_route route = {HOME, "/", false, localise, NULL};
    const char *text = "<MPD><BaseURL>" HOME "</BaseURL>";
    struct text out = {0};
    struct failure failure;
    assert_false(playlist_rewrite(text, strlen(text), &route, &out, &failure));
    assert_non_null(strstr(failure.text, "Premature end"));
    assert_int_equal(out.length, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_playlist_that_leads_through_the_cache_is_left_alone),
        cmocka_unit_test(hls_references_to_an_origin_are_changed_and_nothing_else),
        cmocka_unit_test(after_a_redirect_references_lead_from_where_it_ended),
        cmocka_unit_test(dash_references_are_changed_at_every_level),
        cmocka_unit_test(under_another_sites_base_no_path_is_written),
        cmocka_unit_test(what_cannot_be_read_is_not_rewritten),
    };
    return cmocka_run_group_tests_name("playlist rewrite", tests, NULL, NULL);
}
