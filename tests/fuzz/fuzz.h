/* What the fuzz targets share. Each states its parser's promises as assertions, so that a wrong
 * answer is a finding just as a crash is. */
#pragma once

#include "base/text.h"

#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

struct fuzz_input {
    const uint8_t *data;
    size_t size;
};

/* Takes the text up to the next `separator`, in an allocation of its own so that a read past its
 * end is noticed. The caller frees it. */
static inline char *fuzz_take(struct fuzz_input *input, char separator)
{
    const uint8_t *end = memchr(input->data, separator, input->size);
    size_t length = end ? (size_t)(end - input->data) : input->size;
    char *text = strndup((const char *)input->data, length);
    assert(text);
    length += end != NULL;
    *input = (struct fuzz_input){input->data + length, input->size - length};
    return text;
}

static inline bool fuzz_same(const struct text *a, const struct text *b)
{
    return a->length == b->length && memcmp(text_string(a), text_string(b), a->length) == 0;
}

/* The path of a file that holds these bytes until the next call. */
static inline const char *fuzz_file(const void *data, size_t size)
{
    static int file;
    static char path[32];
    if (!file) {
        file = memfd_create("fuzz", 0);
        snprintf(path, sizeof path, "/proc/self/fd/%d", file);
    }
    bool written = ftruncate(file, 0) == 0 && pwrite(file, data, size, 0) == (ssize_t)size;
    assert(written);
    return path;
}
