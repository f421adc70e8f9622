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
