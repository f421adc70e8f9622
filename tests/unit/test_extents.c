#include "unit.h"

#include "base/codec.h"
#include "base/random.h"

/* The model: a set of the offsets 0 to 63 is a bit mask. */
static uint64_t mask_of_extent(struct extent extent)
{
    uint64_t mask = 0;
    for (uint64_t at = extent.start; at < extent.end; at++)
        mask |= UINT64_C(1) << at;
    return mask;
}

static void assert_set_is(const struct extents *set, uint64_t expected)
{
    uint64_t mask = 0;
    for (size_t i = 0; i < set->count; i++) {
        assert_true(extent_length(set->items[i]) > 0);
        assert_true(i == 0 || set->items[i - 1].end < set->items[i].start);
        mask |= mask_of_extent(set->items[i]);
    }
    assert_int_equal(mask, expected);
    assert_int_equal(set->bytes, __builtin_popcountll(expected));
}

static struct extent random_extent(struct random *random, uint64_t longest)
{
    uint64_t start = random_below(random, 64);
    return (struct extent){start, min_u64(64, start + random_below(random, longest))};
}

static uint64_t random_set(struct random *random, struct extents *set)
{
    uint64_t mask = 0;
    for (uint64_t left = random_below(random, 14); left; left--) {
        struct extent extent = random_extent(random, 12);
        bool adds = random_below(random, 3);
        assert_true(adds ? extents_add(set, extent) : extents_remove(set, extent));
        mask = adds ? mask | mask_of_extent(extent) : mask & ~mask_of_extent(extent);
        assert_set_is(set, mask);
    }
    return mask;
}

static uint64_t lowest_run(uint64_t mask)
{
    return mask & ~(mask + (mask & -mask));
}

TEST(set_operations_agree_with_bit_masks)
{
    struct random random = {1};
    for (int round = 0; round < 5000; round++) {
        struct extents a = {0}, b = {0}, result = {0};
        uint64_t mask_a = random_set(&random, &a), mask_b = random_set(&random, &b);
        assert_true(extents_slice(&result, &a, EXTENT_ALL) && extents_unite(&result, &b));
        assert_set_is(&result, mask_a | mask_b);
        assert_true(extents_slice(&result, &a, EXTENT_ALL) && extents_subtract(&result, &b));
        assert_set_is(&result, mask_a & ~mask_b);
        assert_true(extents_slice(&result, &a, EXTENT_ALL) && extents_intersect(&result, &b));
        assert_set_is(&result, mask_a & mask_b);
        assert_int_equal(extents_bytes_shared(&a, &b), result.bytes);
        assert_int_equal(extents_equal(&a, &b), mask_a == mask_b);
        if (b.count) {
            bool adds = round % 2;
            assert_true(extents_edit(&a, &b, adds ? extents_unite : extents_subtract));
            assert_set_is(&a, adds ? mask_a | mask_b : mask_a & ~mask_b);
        }
        extents_free(&a);
        extents_free(&b);
        extents_free(&result);
    }
}

TEST(a_replacement_agrees_with_bit_masks)
{
    struct random random = {4};
    for (int round = 0; round < 5000; round++) {
        struct extents set = {0}, part = {0};
        uint64_t mask = random_set(&random, &set), part_mask = random_set(&random, &part);
        struct extent within = random_extent(&random, 40);
        uint64_t bounds = mask_of_extent(within);
        assert_true(extents_slice(&part, &part, within) && extents_replace(&set, within, &part));
        assert_set_is(&set, (mask & ~bounds) | (part_mask & bounds));
        extents_free(&set);
        extents_free(&part);
    }
}

TEST(queries_agree_with_bit_masks)
{
    struct random random = {2};
    for (int round = 0; round < 5000; round++) {
        struct extents set = {0};
        uint64_t mask = random_set(&random, &set);
        struct extent within = random_extent(&random, 40);
        uint64_t bounds = mask_of_extent(within);
        assert_int_equal(mask_of_extent(extents_first_run(&set, within)),
                         lowest_run(mask & bounds));
        assert_int_equal(mask_of_extent(extents_first_gap(&set, within)),
                         lowest_run(~mask & bounds));
        assert_int_equal(extents_bytes_within(&set, within), __builtin_popcountll(mask & bounds));
        extents_free(&set);
    }
}

TEST(encoding_round_trips_and_notices_a_cut)
{
    struct random random = {3};
    for (int round = 0; round < 500; round++) {
        struct extents set = {0}, back = {0};
        struct text bytes = {0};
        uint64_t mask = random_set(&random, &set);
        encode_extents(&bytes, &set);
        struct decoder whole = decoder_over(bytes.data, bytes.length);
        decode_extents(&whole, &back);
        assert_false(whole.failed);
        assert_set_is(&back, mask);
        struct decoder cut = decoder_over(bytes.data, bytes.length - 1);
        decode_extents(&cut, &back);
        assert_true(cut.failed);
        extents_free(&set);
        extents_free(&back);
        text_free(&bytes);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(set_operations_agree_with_bit_masks),
        cmocka_unit_test(a_replacement_agrees_with_bit_masks),
        cmocka_unit_test(queries_agree_with_bit_masks),
        cmocka_unit_test(encoding_round_trips_and_notices_a_cut),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
