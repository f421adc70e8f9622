#include "unit.h"

#include "base/random.h"
#include "services/ledger.h"

TEST(the_worked_example)
{
    const struct booking booked[] = {{50, 10, 30}, {50, 20, 40}};
    struct booking full;
    assert_true(ledger_fits(booked, 0, booked[0], 100, &full));
    assert_true(ledger_fits(booked, 1, booked[1], 100, &full));
    assert_false(ledger_fits(booked, 2, (struct booking){20, 25, 50}, 100, &full));
    assert_true(full.begin == 25 && full.end == 30 && full.bytes == 0);
    assert_true(ledger_fits(booked, 2, (struct booking){50, 30, 50}, 100, &full));
}

enum { SECONDS = 40, LIMIT = 100, BOOKINGS = 30 };

static bool has_room(const uint64_t *loads, struct booking wanted, double second)
{
    return loads[(size_t)second] + wanted.bytes <= LIMIT;
}

static void check_booking(const uint64_t *loads, struct booking wanted, bool fits,
                          struct booking full)
{
    for (int second = (int)wanted.begin; second < (fits ? wanted.end : full.end); second++)
        assert_int_equal(has_room(loads, wanted, second), fits || second < full.begin);
    assert_true(fits || full.begin < full.end);
    assert_true(fits || full.end == wanted.end || has_room(loads, wanted, full.end));
}

TEST(it_agrees_with_a_count_of_every_second)
{
    struct random random = {1};
    size_t refused = 0;
    for (int trial = 0; trial < 200; trial++) {
        struct booking booked[BOOKINGS], full = {0};
        uint64_t loads[SECONDS] = {0};
        for (size_t count = 0, tries = 0; tries < BOOKINGS; tries++) {
            uint64_t begin = random_below(&random, SECONDS);
            uint64_t end = begin + 1 + random_below(&random, SECONDS - begin);
            struct booking wanted = {1 + random_below(&random, 60), begin, end};
            bool fits = ledger_fits(booked, count, wanted, LIMIT, &full);
            check_booking(loads, wanted, fits, full);
            for (uint64_t second = begin; fits && second < end; second++)
                loads[second] += wanted.bytes;
            booked[count] = wanted;
            count += fits;
            refused += !fits;
        }
    }
    assert_in_range(refused, 1000, 5000);
}

TEST(the_smallest_come_first_but_displace_none)
{
    struct allotment claims[] = {{50, false, 0}, {20, false, 1}, {60, true, 2}, {30, false, 3}};
    assert_int_equal(ledger_allot(claims, COUNT_OF(claims), 100), 80);
    for (size_t i = 0; i < COUNT_OF(claims); i++)
        assert_int_equal(claims[i].is_admitted, claims[i].number == 1 || claims[i].number == 2);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_worked_example),
        cmocka_unit_test(it_agrees_with_a_count_of_every_second),
        cmocka_unit_test(the_smallest_come_first_but_displace_none),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
