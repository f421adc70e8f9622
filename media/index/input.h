/* In the indexer's process: a window on the file, filled by asking the parent. When the parent
 * cannot read, it ends this process, so no read here fails for that reason. */
#pragma once

#include "base/failure.h"

struct input {
    uint64_t size;
    uint8_t *window;
    uint64_t start, end; /* of the bytes in the window */
    size_t capacity;
    double seconds; /* scanned so far, for the parent */
    bool stopped;   /* the parent wants no more of a scan */
};

/* The bytes from `offset`, at least `need` of them unless the file ends first. If it has to read,
 * it asks for as far as `want` bytes from `offset`, and bytes before `offset` leave the window.
 * NULL if memory has run out or the scan was stopped. */
const uint8_t *input_at(struct input *input, uint64_t offset, size_t need, size_t want);

/* Tells the parent, and empties the window. */
void input_begin_scan(struct input *input);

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
