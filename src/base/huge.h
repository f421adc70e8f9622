/* Large arrays that are read at random. In huge pages, most reads spare the processor a walk
 * through the page tables, which can cost more than the read. */
#pragma once

#include "base/common.h"

/* As calloc, and freed by free(). */
void *huge_calloc(size_t count, size_t size);
