#include "unit.h"

#include "transcode/adapt.h"

#include <stdlib.h>
#include <string.h>

static struct profile profile_of(const char *text)
{
    struct profile profile;
    struct failure failure;
    if (!profile_parse(text, &profile, &failure))
        fail_msg("%s", failure.text);
    return profile;
}

TEST(profiles_are_built_in_or_defined)
{
    struct profiles profiles;
    struct failure failure;
    assert_true(profiles_parse("240p,audio,phone=360p:1M,talk=audio:4kB/s,240p=240p:200k:32k",
                               &profiles, &failure));
    assert_int_equal(profiles.count, 4);
    assert_int_equal(profiles_find(&profiles, "240p", NULL)->video_rate, 200000);
    assert_int_equal(profiles_find(&profiles, "phone", NULL)->lines, 360);
    assert_int_equal(profiles_find(&profiles, "phone", NULL)->sound_rate, 64000);
    assert_int_equal(profiles_find(&profiles, "talk", NULL)->sound_rate, 32000);
    assert_int_equal(profiles_find(&profiles, "talk", NULL)->video_rate, 0);
    assert_null(profiles_find(&profiles, "480p", &failure));
    assert_string_equal(failure.text,
                        "no profile '480p'; there are auto, 240p, audio, phone, talk");
}

TEST(a_bad_profile_is_named)
{
    static const char *const cases[][2] = {
        {"240", "'240'"},        {"9000p", "'9000p'"},      {"auto=240p", "'auto'"},
        {"a/b=240p", "'a/b'"},   {"=240p", "''"},           {"x=240p:fast", "fast"},
        {"x=240p:1k", "'1k'"},   {"audio:64k:64k", "many"}, {"x=", "''"},
        {"x=240p:1M:1M", "'1M'"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct failure failure;
        assert_false(profile_parse(cases[i][0], &(struct profile){0}, &failure));
        if (!strstr(failure.text, cases[i][1]))
            fail_msg("%s: %s", cases[i][0], failure.text);
    }
}

static void append_ticks(struct text *ticks, const char *seconds)
{
    for (char *rest = (char *)seconds; *rest;)
        text_append(ticks, &(int64_t){(int64_t)(strtod(rest, &rest) * TICKS)}, sizeof(int64_t));
}

/* In seconds. */
static void assert_cuts(const char *keys, double duration, const char *expected)
{
    struct text ticks = {0}, cuts = {0}, wanted = {0};
    append_ticks(&ticks, keys);
    append_ticks(&wanted, expected);
    cutlist_choose_cuts((int64_t *)ticks.data, ticks.length / sizeof(int64_t),
                        (int64_t)(duration * TICKS), &cuts);
    assert_int_equal(cuts.length, wanted.length);
    assert_memory_equal(cuts.data, wanted.data, wanted.length);
    text_free(&ticks);
    text_free(&cuts);
    text_free(&wanted);
}

TEST(cuts_fall_on_key_frames_where_there_are_any)
{
    assert_cuts("0 2 4 6 8 10", 11, "0 4 8 11");
    assert_cuts("0 1 10 13", 13.5, "0 10 13.5");
    assert_cuts("0 15", 20, "0 4 8 15 19 20");
    assert_cuts("0.5", 10, "0 4.5 8.5 10");
    assert_cuts("", 0.25, "0 0.25");
}

static struct cutlist *make_cutlist(uint32_t width, uint32_t height)
{
    struct cutlist *cutlist = calloc(1, sizeof *cutlist + 2 * sizeof(int64_t));
    cutlist->facts = (struct source_facts){.size = 2000000,
                                           .sound_track = 1,
                                           .width = width,
                                           .height = height,
                                           .pixel_shape = {1, 1},
                                           .frame_rate = {25, 1},
                                           .sample_rate = 96000,
                                           .channels = 6,
                                           .count = 1};
    cutlist->cuts[1] = (int64_t)4 * TICKS;
    return cutlist;
}

TEST(a_cutlist_that_makes_no_sense_is_refused)
{
    struct cutlist *cutlist = make_cutlist(1280, 720);
    size_t length = sizeof *cutlist + 2 * sizeof(int64_t);
    assert_non_null(cutlist_check(cutlist, length));
    assert_null(cutlist_check(cutlist, length - 1));
    cutlist->facts.turns = 4;
    assert_null(cutlist_check(cutlist, length));
    cutlist->facts.turns = 0;
    cutlist->cuts[1] = INT64_MAX;
    assert_null(cutlist_check(cutlist, length));
    free(cutlist);
}

TEST(a_shape_keeps_its_aspect_and_never_grows)
{
    static const uint32_t cases[][7] = {
        /* stored, pixel, turns, shown */
        {1280, 720, 1, 1, 0, 426, 240}, {1280, 720, 1, 1, 1, 240, 426},
        {720, 1280, 1, 1, 0, 240, 426}, {720, 576, 64, 45, 0, 426, 240},
        {176, 144, 1, 1, 0, 176, 144},  {175, 143, 1, 1, 2, 174, 142},
        {176, 144, 2, 1, 0, 176, 72}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct cutlist *cutlist = make_cutlist(cases[i][0], cases[i][1]);
        struct profile profile = profile_of("240p");
        struct shape shape;
        memcpy(cutlist->facts.pixel_shape, &cases[i][2], sizeof cutlist->facts.pixel_shape);
        cutlist->facts.turns = cases[i][4];
        assert_true(cutlist_shape(cutlist, &profile, &shape));
        assert_int_equal(shape.width, cases[i][5]);
        assert_int_equal(shape.height, cases[i][6]);
        assert_int_equal(shape.sample_rate, 48000);
        assert_int_equal(shape.channels, 2);
        free(cutlist);
    }
}

TEST(the_rule_gives_the_example_of_the_thesis)
{
    assert_true(adapt_pays(300, 150, 4, 1000, 124));
    assert_false(adapt_pays(300, 150, 4, 1000, 126));
}

/* For a source of 720p at 4 Mbit/s, which a worker transcodes at this speed. */
static void assert_choice(struct adapt_terms terms, double speed, const char *expected)
{
    struct profiles profiles;
    struct offer offers[PROFILES_MAX];
    struct cutlist *cutlist = make_cutlist(1280, 720);
    struct text names = {0};
    assert_true(profiles_parse("480p,audio,240p,twin=240p", &profiles, NULL));
    for (size_t i = 0; i < profiles.count; i++) {
        offers[i] = (struct offer){.profile = &profiles.items[i], .speed = speed};
        cutlist_shape(cutlist, offers[i].profile, &offers[i].shape);
    }
    terms.source_rate = cutlist_rate(cutlist);
    terms.jobs = terms.jobs ? terms.jobs : 1;
    for (size_t i = 0, count = adapt_choose(offers, profiles.count, &terms); i < count; i++)
        text_printf(&names, "%s%s", i ? " " : "", offers[i].profile->name);
    assert_string_equal(text_string(&names), expected);
    text_free(&names);
    free(cutlist);
}

#define TERMS(...) ((struct adapt_terms){__VA_ARGS__})

TEST(auto_offers_what_suits_the_client_and_the_load)
{
    struct profile small = profile_of("240p");
    assert_choice(TERMS(0), 8, "240p 480p");
    assert_choice(TERMS(.client_rate = 3e6), 8, "240p 480p");
    assert_choice(TERMS(.client_rate = 1e6), 8, "240p");
    assert_choice(TERMS(.client_rate = 2e5), 8, "audio");
    assert_choice(TERMS(.client_rate = 1e3), 8, "audio");
    assert_choice(TERMS(.client_rate = 1e7), 8, "");
    assert_choice(TERMS(.client_rate = 1e7, .needs_playlist = true), 8, "240p 480p");
    assert_choice(TERMS(.client_rate = 1e7, .limit = &small), 8, "240p");
    assert_choice(TERMS(.saves_data = true), 8, "240p");
    assert_choice(TERMS(.client_rate = 5e6, .jobs = 5), 8, "240p");
    assert_choice(TERMS(.client_rate = 1e6, .jobs = 8), 8, "");
    assert_choice(TERMS(.needs_playlist = true), 0.9, "");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(profiles_are_built_in_or_defined),
        cmocka_unit_test(a_bad_profile_is_named),
        cmocka_unit_test(cuts_fall_on_key_frames_where_there_are_any),
        cmocka_unit_test(a_cutlist_that_makes_no_sense_is_refused),
        cmocka_unit_test(a_shape_keeps_its_aspect_and_never_grows),
        cmocka_unit_test(the_rule_gives_the_example_of_the_thesis),
        cmocka_unit_test(auto_offers_what_suits_the_client_and_the_load),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
