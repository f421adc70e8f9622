#include "base/huge.h"

#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#define HUGE_PAGE (2 * MIB)

void *huge_calloc(size_t count, size_t size)
{
    size_t length;
    if (__builtin_mul_overflow(count, size, &length) || length < HUGE_PAGE || length > PTRDIFF_MAX)
        return calloc(count, size);
    length = round_up(length, HUGE_PAGE);
    void *memory = aligned_alloc(HUGE_PAGE, length);
    if (!memory)
        return NULL;
    madvise(memory, length, MADV_HUGEPAGE); /* a wish, which the system may refuse */
    return memset(memory, 0, length);
}
