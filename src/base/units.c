#include "base/units.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

/* Leaves room to add and to multiply by 8 without overflow. */
#define AMOUNT_MAX 0x1p59L
#define SECONDS_MAX (100 * 366 * 86400.0)

struct quantity {
    long double amount; /* holds every 64-bit count exactly */
    char unit[12];
};

/* Splits "1.5 GiB". Signs, exponents, hexadecimal and "inf" are not numbers here. */
static bool split(const char *text, struct quantity *quantity)
{
    char digits[40];
    text += strspn(text, " \t");
    size_t length = strspn(text, "0123456789.");
    if (length == 0 || length >= sizeof digits)
        return false;
    snprintf(digits, sizeof digits, "%.*s", (int)length, text);
    char *end;
    quantity->amount = strtold(digits, &end);

    const char *unit = text + length + strspn(text + length, " \t");
    size_t unit_length = strcspn(unit, " \t");
    const char *rest = unit + unit_length;
    if (*end || unit_length >= sizeof quantity->unit || rest[strspn(rest, " \t")])
        return false;
    snprintf(quantity->unit, sizeof quantity->unit, "%.*s", (int)unit_length, unit);
    return true;
}

/* Consumes k, M, G, T or P, and an "i" that makes it binary. */
static long double take_prefix(const char **unit, bool binary_when_bare)
{
    static const char prefixes[] = "kmgtp";
    const char *found = **unit ? strchr(prefixes, tolower((unsigned char)**unit)) : NULL;
    if (!found)
        return 1;
    ++*unit;
    bool marked = tolower((unsigned char)**unit) == 'i';
    *unit += marked;
    bool binary = marked || (binary_when_bare && !**unit);
    return powl(binary ? 1024 : 1000, (long double)(found - prefixes + 1));
}

static bool is_one_of(const char *word, const char *const *words)
{
    while (*words && strcasecmp(word, *words) != 0)
        words++;
    return *words;
}

static bool to_whole(const char *text, long double amount, uint64_t *whole, struct failure *failure)
{
    if (amount > AMOUNT_MAX)
        return fail(failure, "'%s' is too large", text);
    *whole = (uint64_t)roundl(amount);
    return true;
}

/* Every spelling of an amount gives the same double, and "%f" writes that exactly. */
static double to_millionths(long double amount)
{
    return (double)roundl(amount * 1e6L) / 1e6;
}

bool units_parse_size(const char *text, uint64_t *bytes, struct failure *failure)
{
    static const char *const suffixes[] = {"", "b", "byte", "bytes", NULL};
    struct quantity quantity;
    if (split(text, &quantity)) {
        const char *unit = quantity.unit;
        long double scale = take_prefix(&unit, true);
        if (is_one_of(unit, suffixes))
            return to_whole(text, quantity.amount * scale, bytes, failure);
    }
    return fail(failure, "'%s' is not a size; write it like 500M, 10GiB or 10GB", text);
}

/* Bits in one of `unit`, or 0 if it is no unit of rate. */
static unsigned bits_in(const char *unit)
{
    static const char *const bits[] = {"", "bit", "bits", "bit/s", "bits/s", NULL};
    static const char *const bytes[] = {"byte/s", "bytes/s", NULL};
    static const char *const by_case[] = {"b", "b/s", "bps", NULL};
    if (is_one_of(unit, by_case))
        return unit[0] == 'B' ? 8 : 1;
    if (is_one_of(unit, bytes))
        return 8;
    return is_one_of(unit, bits) ? 1 : 0;
}

bool units_parse_rate(const char *text, uint64_t *bits_per_second, struct failure *failure)
{
    struct quantity quantity;
    if (split(text, &quantity)) {
        const char *unit = quantity.unit;
        long double scale = take_prefix(&unit, false);
        if (bits_in(unit))
            return to_whole(text, quantity.amount * scale * bits_in(unit), bits_per_second,
                            failure);
    }
    return fail(failure, "'%s' is not a rate; write it like 2Mbit, 800k or 250kB/s", text);
}

bool units_parse_time(const char *text, double *seconds, struct failure *failure)
{
    static const struct {
        const char *name;
        long double seconds;
    } units[] = {{"", 1},   {"ms", 1e-3L}, {"s", 1},    {"sec", 1},
                 {"m", 60}, {"min", 60},   {"h", 3600}, {"d", 86400}};
    struct quantity quantity;
    bool has_number = split(text, &quantity);
    for (size_t i = 0; has_number && i < COUNT_OF(units); i++) {
        if (strcasecmp(quantity.unit, units[i].name) != 0)
            continue;
        if (quantity.amount * units[i].seconds > SECONDS_MAX)
            return fail(failure, "'%s' is too long", text);
        *seconds = to_millionths(quantity.amount * units[i].seconds);
        return true;
    }
    return fail(failure, "'%s' is not a time; write it like 500ms, 1s, 5m, 2h or 7d", text);
}

bool units_parse_count(const char *text, uint64_t *count, struct failure *failure)
{
    struct quantity quantity;
    if (!split(text, &quantity) || quantity.unit[0] || strchr(text, '.'))
        return fail(failure, "'%s' is not a whole number", text);
    return to_whole(text, quantity.amount, count, failure);
}

bool units_parse_number(const char *text, double *number, struct failure *failure)
{
    struct quantity quantity;
    if (!split(text, &quantity) || quantity.unit[0])
        return fail(failure, "'%s' is not a number; write it like 25 or 0.8", text);
    *number = (double)quantity.amount;
    return true;
}

bool units_parse_share(const char *text, double *share, struct failure *failure)
{
    struct quantity quantity;
    if (split(text, &quantity) && is_one_of(quantity.unit, (const char *const[]){"", "%", NULL})) {
        long double part = quantity.amount / (quantity.unit[0] ? 100 : 1);
        if (part <= 1) {
            *share = to_millionths(part);
            return true;
        }
    }
    return fail(failure, "'%s' is not a share from 0 to 100%%; write it like 20%% or 0.2", text);
}

/* Three significant digits, in the largest unit that leaves at least one before the point. */
static struct unit_text scaled(double amount, double step, const char *const units[6])
{
    size_t unit = 0;
    for (; amount >= step && unit < 5; unit++)
        amount /= step;
    struct unit_text out;
    if (amount >= 100)
        snprintf(out.text, sizeof out.text, "%.0f %s", amount, units[unit]);
    else
        snprintf(out.text, sizeof out.text, "%.3g %s", amount, units[unit]);
    return out;
}

struct unit_text units_size(uint64_t bytes)
{
    static const char *const units[] = {"B", "KiB", "MiB", "GiB", "TiB", "PiB"};
    return scaled((double)bytes, 1024, units);
}

struct unit_text units_rate(uint64_t bits_per_second)
{
    static const char *const units[] = {"bit/s", "kbit/s", "Mbit/s", "Gbit/s", "Tbit/s", "Pbit/s"};
    return scaled((double)bits_per_second, 1000, units);
}

struct unit_text units_time(double seconds)
{
    struct unit_text out;
    if (seconds > 0 && seconds < 0.9995)
        snprintf(out.text, sizeof out.text, "%.3g ms", seconds * 1e3);
    else if (seconds < 600)
        snprintf(out.text, sizeof out.text, "%.3g s", seconds);
    else if (seconds < 3 * 3600)
        snprintf(out.text, sizeof out.text, "%.3g min", seconds / 60);
    else if (seconds < 2 * 86400)
        snprintf(out.text, sizeof out.text, "%.3g h", seconds / 3600);
    else
        snprintf(out.text, sizeof out.text, "%.5g d", round(seconds / 8640) / 10);
    return out;
}
