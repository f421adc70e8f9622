/* Sizes, rates and times as people write them. Letter case and a space before the unit do not
 * matter, except that in a rate B means bytes and b bits. */
#pragma once

#include "base/failure.h"

/* 10G and 10GiB are binary, 10GB is decimal, 10 is bytes. */
bool units_parse_size(const char *text, uint64_t *bytes, struct failure *failure);
/* 2M, 2Mbit, 2 Mbps, 250kB/s, or bits a second. */
bool units_parse_rate(const char *text, uint64_t *bits_per_second, struct failure *failure);
/* 500ms, 1s, 5m, 2h, 7d, or seconds; to the microsecond. */
bool units_parse_time(const char *text, double *seconds, struct failure *failure);
/* A whole number, and a decimal one; neither may be negative. */
bool units_parse_count(const char *text, uint64_t *count, struct failure *failure);
bool units_parse_number(const char *text, double *number, struct failure *failure);
/* 20% or 0.2, from none to all; to six decimals. */
bool units_parse_share(const char *text, double *share, struct failure *failure);

/* Returned by value, so it can be used in place: printf("%s", units_size(bytes).text). */
struct unit_text {
    char text[32];
};

struct unit_text units_size(uint64_t bytes);
struct unit_text units_rate(uint64_t bits_per_second);
struct unit_text units_time(double seconds);
