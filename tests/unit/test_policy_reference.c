/* The baselines against another simulator, and the cost of an eviction against the cache's size. */
#include "rig.h"

#include "replace/policy.h"

#include <endian.h>
#include <math.h>
#include <stdio.h>
#include <time.h>

enum { REQUESTS = 113872, SIZES = 8 };

/* Misses on the CloudPhysics trace at 128 MiB, 256 MiB, ... 1 GiB, as libCacheSim's own tests state
 * them (test/test_evictionAlgo.c at 0379a01). */
static const struct reference {
    const char *policy;
    double tolerance;
    double misses[SIZES];
} references[] = {
    {"lru", 0, {93374, 89783, 83572, 81722, 72494, 72104, 71972, 71704}},
    {"fifo", 0, {93403, 89386, 84387, 84025, 72498, 72228, 72182, 72140}},
    {"clock", 0, {93313, 89775, 83411, 81328, 74815, 72283, 71927, 64456}},
    {"lfu", 0, {91699, 86720, 78578, 76707, 69945, 66221, 64445, 64376}},
    {"belady", 0, {79256, 70724, 65481, 61594, 59645, 57599, 50873, 48974}},
    {"gdsf", 0.0001, {89070, 84750, 74850, 70490, 67923, 64180, 61027, 58721}},
    /* Its S3-FIFOv0, the form in the paper. Ours counts ghosts in a simpler way. */
    {"s3fifo", 0.025, {89307, 82387, 77041, 76791, 71300, 70343, 70455, 70355}},
};

struct __attribute__((packed)) record {
    uint32_t time;
    uint64_t id;
    uint32_t size;
    uint64_t next; /* counts from 1; beyond the end for none */
};

/* A request hands its title on to the next one for the same object. */
static double misses_of(const char *policy, uint64_t capacity, const struct record *records)
{
    struct rig rig = RIG(policy, .capacity = capacity);
    struct cache_title **handed = calloc(REQUESTS, sizeof(struct cache_title *));
    double misses = 0;
    for (size_t i = 0; i < REQUESTS; i++) {
        uint64_t next = le64toh(records[i].next) - 1;
        if (!handed[i])
            handed[i] =
                cache_add(rig.cache, le64toh(records[i].id), le32toh(records[i].size), NULL);
        cache_hint_next_use(rig.cache, handed[i], next < REQUESTS ? next : CACHE_NEVER);
        misses += !cache_request(rig.cache, handed[i], le32toh(records[i].time));
        if (next < REQUESTS) {
            handed[next] = handed[i];
            handed[i] = NULL;
        }
    }
    for (size_t i = 0; i < REQUESTS; i++)
        cache_remove(rig.cache, handed[i]);
    free(handed);
    rig_close(&rig);
    return misses;
}

TEST(baselines_agree_with_libcachesim)
{
    static struct record records[REQUESTS];
    const char *data = getenv("WEIR_DATA");
    if (!data || !*data)
        skip();
    char path[4096];
    snprintf(path, sizeof path, "%s/request-traces/libcachesim/cloudPhysicsIO.oracleGeneral.bin",
             data);
    FILE *file = fopen(path, "rb");
    assert_non_null(file);
    assert_int_equal(fread(records, sizeof *records, REQUESTS, file), REQUESTS);
    fclose(file);
    for (const struct reference *it = references; it < references + COUNT_OF(references); it++) {
        for (size_t i = 0; i < SIZES; i++) {
            double misses = misses_of(it->policy, (i + 1) * 128 * MIB, records);
            if (fabs(misses - it->misses[i]) > it->tolerance * it->misses[i])
                fail_msg("%s: %.0f misses, not %.0f", it->policy, misses, it->misses[i]);
        }
    }
}

/* Processor time for evictions from a full cache of so many objects. */
static double eviction_seconds(const char *policy, size_t held)
{
    enum { EVICTIONS = 500 };
    struct rig rig = RIG(policy, .capacity = 2 * held);
    size_t count = held + EVICTIONS;
    struct cache_title **titles = calloc(count, sizeof(struct cache_title *));
    for (size_t i = 0; i < count; i++)
        titles[i] = cache_add(rig.cache, i, 1 + i % 3, NULL);
    clock_t began = 0;
    for (size_t i = 0; i < count; i++) {
        if (i == held + 10) /* the first few may settle old debts */
            began = clock();
        cache_request(rig.cache, titles[i], (double)i);
    }
    double seconds = (double)(clock() - began) / CLOCKS_PER_SEC;
    for (size_t i = 0; i < count; i++)
        cache_remove(rig.cache, titles[i]);
    free(titles);
    rig_close(&rig);
    return seconds;
}

/* A scan would take 400 times as long, and tens of milliseconds. */
TEST(no_policy_scans_for_a_victim)
{
    for (const struct policy_type *const *type = policy_types; *type; type++) {
        double few = eviction_seconds((*type)->name, 100);
        double many = eviction_seconds((*type)->name, 40000);
        if (many > 40 * few + 0.005)
            fail_msg("%s: %g s against %g s", (*type)->name, many, few);
    }
}

static double seconds_to_take_over(struct rig *rig, const char *policy)
{
    clock_t began = clock();
    rig->config.policy = policy;
    reconfigure(rig);
    return (double)(clock() - began) / CLOCKS_PER_SEC;
}

/* As at a restart. Handed its titles out of order, it would walk a queue for each of them. */
TEST(slru_takes_over_a_large_cache_as_fast_as_a_heap_does)
{
    enum { HELD = 100000 };
    static struct cache_title *titles[HELD];
    struct rig rig = RIG("lru", .capacity = UINT64_C(1) << 40);
    struct random random = {1};
    for (size_t i = 0; i < HELD; i++) {
        titles[i] = cache_add(rig.cache, i, MIB + random_below(&random, MIB / 3), NULL);
        cache_request(rig.cache, titles[i], 0);
    }
    double heap = seconds_to_take_over(&rig, "lfu"), slru = seconds_to_take_over(&rig, "slru");
    for (size_t i = 0; i < HELD; i++)
        cache_remove(rig.cache, titles[i]);
    rig_close(&rig);
    if (slru > 10 * heap + 0.2)
        fail_msg("%g s against %g s", slru, heap);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(baselines_agree_with_libcachesim),
        cmocka_unit_test(no_policy_scans_for_a_victim),
        cmocka_unit_test(slru_takes_over_a_large_cache_as_fast_as_a_heap_does),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
