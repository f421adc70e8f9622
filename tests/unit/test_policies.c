/* A worked example for each whole-object policy and option. */
#include "rig.h"

/* The reference string of Belady's anomaly. */
#define ANOMALY "ABCDABEABCDE"

static unsigned hits_of(const char *policy, uint64_t slots, const char *requests)
{
    struct rig rig = RIG(policy, .capacity = slots);
    unsigned hits = ask(&rig, requests);
    rig_close(&rig);
    return hits;
}

/* What is left after the requests, where A, B and C have these sizes and the rest have 1. */
static const char *left_of(struct rig rig, uint64_t a, uint64_t b, uint64_t c, const char *requests)
{
    object(&rig, 'A', a);
    object(&rig, 'B', b);
    object(&rig, 'C', c);
    ask(&rig, requests);
    const char *names = holders(&rig);
    rig_close(&rig);
    return names;
}

static const char *left(const char *policy, const char *options, uint64_t slots,
                        const char *requests)
{
    return left_of(RIG(policy, .capacity = slots, .policy_options = options), 1, 1, 1, requests);
}

TEST(lru_lfu_and_clock)
{
    assert_int_equal(hits_of("lru", 3, ANOMALY), 2);
    assert_int_equal(hits_of("lru", 4, ANOMALY), 4);
    assert_string_equal(left("lfu", NULL, 3, "AAABBCD"), "ABD");
    assert_string_equal(left("lfu", NULL, 2, "AABBCAD"), "BD"); /* A came back with no count */
    assert_string_equal(left("clock", NULL, 3, "ABCAD"), "ACD");
    assert_string_equal(left("clock", NULL, 3, "ABCCBAD"), "BCD"); /* LRU would drop C */
}

TEST(fifo_shows_the_anomaly)
{
    assert_int_equal(hits_of("fifo", 3, ANOMALY), 3);
    assert_int_equal(hits_of("fifo", 4, ANOMALY), 2);
}

static unsigned foreseen_hits(const char *options, uint64_t slots, const char *requests)
{
    struct rig rig = RIG("belady", .capacity = slots, .policy_options = options);
    unsigned hits = 0;
    for (const char *at = requests; *at; at++) {
        const char *next = strchr(at + 1, *at);
        cache_hint_next_use(rig.cache, object(&rig, *at, 1),
                            next ? (uint64_t)(next - requests) : CACHE_NEVER);
        hits += ask(&rig, (char[]){*at, '\0'});
    }
    rig_close(&rig);
    return hits;
}

TEST(belady)
{
    assert_int_equal(foreseen_hits(NULL, 3, ANOMALY), 5);
    assert_int_equal(foreseen_hits(NULL, 4, ANOMALY), 6);
    assert_int_equal(foreseen_hits(NULL, 1, "ABACA"), 0);
    assert_int_equal(foreseen_hits("bypass=on", 1, "ABACA"), 2);
    assert_false(cache_check_policy("belady", NULL, NULL));
}

TEST(size_and_gdsf)
{
    assert_string_equal(left_of(RIG("size", .capacity = 9), 2, 4, 3, "ABCBBD"), "ACD");
    assert_string_equal(left_of(RIG("gdsf", .capacity = 9), 2, 4, 3, "ABCBBD"), "ABD");
    /* A stands at 3. B, C and D enter at 1, 2 and 3, each on the floor that the last one left. */
    assert_string_equal(left("gdsf", NULL, 2, "AAABCD"), "AD");
    assert_string_equal(left("gdsf", NULL, 2, "AAABCDE"), "DE");
}

TEST(s3fifo_outlasts_a_scan)
{
    assert_string_equal(left("s3fifo", NULL, 3, "AAABBCDEFG"), "AFG");
    assert_string_equal(left("s3fifo", "promote=1", 3, "AAABBCDEFG"), "ABG");
    assert_string_equal(left("s3fifo", NULL, 3, "ABCDAEFGH"), "AGH"); /* A came back soon */
    assert_string_equal(left("s3fifo", NULL, 3, "ABCDEFGAHIJ"), "HIJ");
}

TEST(gar_finds_the_fewest_hits)
{
    assert_string_equal(left("gar", NULL, 4, "AABBBCDDE"), "ABDE");
}

TEST(slru_weighs_size_cost_and_expiry)
{
    /* At D, size times requests since the last use is 6 for A, 8 for B and 3 for C. */
    assert_string_equal(left_of(RIG("slru", .capacity = 9), 2, 4, 3, "ABCD"), "ACD");
    assert_string_equal(left_of(RIG("rslru", .capacity = 9), 2, 4, 3, "ABCD"), "ACD");

    struct rig rig = RIG("slru", .capacity = 9);
    cache_hint_cost(rig.cache, object(&rig, 'B', 4), 2, 0); /* B falls to 4 */
    assert_string_equal(left_of(rig, 2, 4, 3, "ABCD"), "BCD");

    rig = RIG("slru", .capacity = 9);
    cache_hint_expiry(rig.cache, object(&rig, 'C', 3), 4.25); /* r is 0.8, and C rises to 15 */
    assert_string_equal(left_of(rig, 2, 4, 3, "ABCD"), "ABD");
}

TEST(history_forms_rank_by_an_earlier_use)
{
    assert_string_equal(left("rlru", NULL, 3, "AABBCD"), "BCD");
    assert_string_equal(left("hrlru", NULL, 3, "AABBCD"), "ABD");
    assert_string_equal(left("hrlru", NULL, 2, "ABBAC"), "BC");
    assert_string_equal(left("hrlru", "h=1", 2, "ABBAC"), "AC");
    assert_string_equal(left("hrlru", "h=3", 2, "AAABBC"), "AC");
    assert_string_equal(left_of(RIG("hrlru", .capacity = 9), 2, 4, 3, "ABCD"), "BCD");
    assert_string_equal(left_of(RIG("hrslru", .capacity = 9), 2, 4, 3, "ABCD"), "ACD");
}

/* How many of the first ten of twenty objects outlast six more, over many seeds. */
static size_t stale_survivors(const char *options)
{
    size_t count = 0;
    for (uint64_t seed = 0; seed < 200; seed++) {
        struct rig rig = RIG("rlru", .capacity = 20, .policy_options = options, .seed = seed);
        count += strspn(left_of(rig, 1, 1, 1, "ABCDEFGHIJKLMNOPQRSTUVWXYZ"), "ABCDEFGHIJ");
    }
    return count;
}

TEST(larger_samples_come_closer_to_lru)
{
    assert_int_equal(stale_survivors(NULL), 4 * 200);
    assert_true(stale_survivors("samples=6,carry=0") < stale_survivors("samples=2,carry=0"));
}

/* Five objects of sizes 10 to 50 are held when a sixth arrives. The peaks are then at 10, 30 and 50
 * for size (10, 20, 40, 50 with four labels), 1, 2 and 3 for uses, and 1 to 5 for idle time. */
static struct rig after_fuzzy_eviction(const char *policy)
{
    struct rig rig = RIG(policy, .capacity = 150);
    const uint64_t sizes[] = {30, 10, 50, 20, 40};
    for (size_t i = 0; i < COUNT_OF(sizes); i++)
        object(&rig, (char)('A' + i), sizes[i]);
    ask(&rig, "ADDEABCDEF");
    return rig;
}

TEST(fuzzy_rules_give_a_probability)
{
    struct rig rig = after_fuzzy_eviction("fuzzy12");
    assert_near(1 - value_of(&rig, 'B'), 0.75); /* L H L */
    assert_near(1 - value_of(&rig, 'C'), 0.75); /* L M H */
    assert_near(1 - value_of(&rig, 'D'), 0.5);  /* no rule */
    assert_holds(&rig, "BCDEF");                /* A was M VH M, so 0.75, and the oldest */
    rig_close(&rig);

    rig = after_fuzzy_eviction("fuzzy24");
    assert_near(1 - value_of(&rig, 'C'), 0.75); /* L M VH */
    assert_holds(&rig, "BCDEF");                /* A, between M and H in size, had 0.75 again */
    assert_near(1 - value_of(&rig, 'E'), 0.5);
    rig_close(&rig);
}

TEST(fuzzy_drops_the_large_and_rare_before_the_oldest)
{
    /* At F, A is H VH H and B is L H H. */
    const char *requests = "AAAABCDEF";
    assert_string_equal(left_of(RIG("fuzzy12", .capacity = 107), 50, 50, 5, requests), "ACDEF");
}

TEST(weblru2_follows_the_thesis_example)
{
    struct rig rig = RIG("weblru2", .capacity = 3);
    const struct {
        const char *name;
        double time;
        const char *held;
    } steps[] = {{"A", 0, "A"},    {"A", 10, "A"},   {"A", 20, "A"},   {"A", 30, "A"},
                 {"B", 40, "AB"},  {"B", 50, "AB"},  {"B", 52, "AB"},  {"C", 60, "ABC"},
                 {"D", 62, "ACD"}, {"B", 70, "ABD"}, {"C", 80, "ABC"}, {"A", 90, "ABC"}};
    unsigned hits = 0;
    for (size_t i = 0; i < COUNT_OF(steps); i++) {
        hits += ask_at(&rig, steps[i].name, steps[i].time);
        assert_holds(&rig, steps[i].held);
    }
    assert_int_equal(hits, 6);
    rig_close(&rig);
}

TEST(weblru2_forgets_in_time)
{
    assert_string_equal(left("weblru2", "burst=0", 2, "ABCADE"), "AE");
    assert_string_equal(left("weblru2", "burst=0,retain=2s", 2, "ABCADE"), "DE");
    assert_string_equal(left("weblru2", NULL, 2, "AAABC"), "BC"); /* one burst is one use */
}

TEST(urp_follows_the_thesis_example)
{
    for (int updates = 0; updates <= 12; updates += 12) {
        struct rig rig = RIG("urp", .capacity = 2, .policy_options = "half-life=0");
        ask(&rig, "AAAABBBC");
        assert_holds(&rig, "AB");
        for (int i = 0; i < updates; i++)
            cache_hint_update(rig.cache, object(&rig, 'A', 1), rig.now);
        assert_near(value_of(&rig, 'A'), updates ? 1 : 4);
        ask(&rig, "C");
        assert_holds(&rig, updates ? "BC" : "AB");
        rig_close(&rig);
    }
}

TEST(counts_outlive_a_removed_title)
{
    struct rig rig = RIG("urp", .capacity = 2, .policy_options = "half-life=0");
    ask(&rig, "AAA");
    cache_remove(rig.cache, rig.titles[0]);
    rig.titles[0] = NULL;
    ask(&rig, "A");
    assert_near(value_of(&rig, 'A'), 4);
    rig_close(&rig);
}

TEST(adapt_cost_follows_the_thesis_example)
{
    struct rig rig = RIG("adapt-cost", .capacity = 500000);
    object(&rig, 'A', 200000);
    cache_hint_cost(rig.cache, object(&rig, 'B', 100000), 0, CACHE_UNTIMED);
    object(&rig, 'C', 200000);
    object(&rig, 'D', 100000);
    const struct {
        const char *name;
        double time, cost;
        const char *held;
    } steps[] = {{"A", 0, 20, "A"},    {"B", 10, 120, "AB"}, {"A", 20, 60, "AB"},
                 {"C", 30, 50, "ABC"}, {"D", 35, 45, "ABC"}, {"D", 45, 55, "ABD"}};
    for (size_t i = 0; i < COUNT_OF(steps); i++) {
        ask_at(&rig, steps[i].name, steps[i].time);
        assert_near(value_of(&rig, *steps[i].name), steps[i].cost);
        assert_holds(&rig, steps[i].held);
    }
    object(&rig, 'E', 450000); /* it costs 91, and A and D together free too little */
    ask(&rig, "E");
    assert_holds(&rig, "ABD");
    rig_close(&rig);
}

TEST(admission_by_count_and_by_profit)
{
    assert_string_equal(left("lru", "admit=3", 9, "AABBBC"), "B");
    assert_string_equal(left("lru", "admit=profit", 9, "ABA"), "A");
    assert_string_equal(left("lru", "admit=profit,admit-window=1", 9, "ABA"), "");
    /* B comes back after 3 requests, when A has been idle for 1; then after 1, against 2. */
    assert_string_equal(left("lru", "admit=profit", 1, "BAAB"), "A");
    assert_string_equal(left("lru", "admit=profit", 1, "BAABB"), "B");
}

TEST(a_hit_in_the_victim_cache_moves_back)
{
    assert_string_equal(left("fifo", NULL, 6, "ABCDEFGBH"), "CDEFGH");
    assert_string_equal(left("fifo", "victim-cache=on", 6, "ABCDEFGBH"), "BDEFGH");
}

TEST(bad_options_are_named)
{
    const char *cases[][3] = {
        {"fir", "halflife=1d", "did you mean 'half-life'"},
        {"fir", "half-life", "NAME=VALUE"},
        {"fir", "half-life=soon", "option half-life"},
        {"fir", "admit=2", "no option 'admit'"},
        {"ga-m", "w=2", "not from 0 to 1"},
        {"lru", "admit=0", "not from 1"},
        {"lru", "admit=often", "neither profit nor"},
        {"lru", "victim-cache=2", "neither on nor off"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct failure failure;
        assert_false(cache_check_policy(cases[i][0], cases[i][1], &failure));
        if (!strstr(failure.text, cases[i][2]))
            fail_msg("%s", failure.text);
    }
    assert_true(cache_check_policy("LRU", " Admit = Profit , victim-cache=ON,", NULL));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(lru_lfu_and_clock),
        cmocka_unit_test(fifo_shows_the_anomaly),
        cmocka_unit_test(belady),
        cmocka_unit_test(size_and_gdsf),
        cmocka_unit_test(s3fifo_outlasts_a_scan),
        cmocka_unit_test(gar_finds_the_fewest_hits),
        cmocka_unit_test(slru_weighs_size_cost_and_expiry),
        cmocka_unit_test(history_forms_rank_by_an_earlier_use),
        cmocka_unit_test(larger_samples_come_closer_to_lru),
        cmocka_unit_test(fuzzy_rules_give_a_probability),
        cmocka_unit_test(fuzzy_drops_the_large_and_rare_before_the_oldest),
        cmocka_unit_test(weblru2_follows_the_thesis_example),
        cmocka_unit_test(weblru2_forgets_in_time),
        cmocka_unit_test(urp_follows_the_thesis_example),
        cmocka_unit_test(counts_outlive_a_removed_title),
        cmocka_unit_test(adapt_cost_follows_the_thesis_example),
        cmocka_unit_test(admission_by_count_and_by_profit),
        cmocka_unit_test(a_hit_in_the_victim_cache_moves_back),
        cmocka_unit_test(bad_options_are_named),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
