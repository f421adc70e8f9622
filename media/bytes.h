/* Numbers as containers store them. */
#pragma once

#include "base/common.h"

static inline uint64_t big_endian(const uint8_t *bytes, size_t count)
{
    uint64_t value = 0;
    for (size_t i = 0; i < count; i++)
        value = value << 8 | bytes[i];
    return value;
}

static inline uint32_t little_endian_32(const uint8_t *bytes)
{
    return __builtin_bswap32(big_endian(bytes, 4));
}

/* An EBML number's first byte has a leading zero for each byte that follows. */
static inline size_t ebml_width(uint8_t first)
{
    return first ? (size_t)__builtin_clz(first) - 23 : 9;
}
