/* Range and Content-Range (RFC 9110, section 14). */
#pragma once

#include "base/extents.h"

enum { RANGES_MAX = 64 };

#define SIZE_UNKNOWN UINT64_MAX

struct ranges {
    struct extent items[RANGES_MAX];
    size_t count;
};

enum range_verdict {
    RANGE_WHOLE,         /* no header, another unit or bad syntax: send it all */
    RANGE_PARTIAL,       /* in the order asked; if any overlapped, sorted and merged */
    RANGE_UNSATISFIABLE, /* 416 */
    RANGE_TOO_MANY,
};

/* Applies a Range header, or NULL, to `size` bytes. RANGE_WHOLE leaves one range, of everything. */
enum range_verdict range_resolve(const char *header, uint64_t size, struct ranges *ranges);

/* "bytes 0-9/100". `size` may come back as SIZE_UNKNOWN. False for anything inconsistent. */
bool range_parse_content_range(const char *value, struct extent *range, uint64_t *size);
/* Digits, or a list that repeats one number; below 2^62. */
bool range_parse_content_length(const char *value, uint64_t *length);

struct content_range {
    char text[72];
};

/* An empty range gives the form for a 416. */
struct content_range range_write_content_range(struct extent range, uint64_t size);
