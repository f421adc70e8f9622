/* Binary search over anything that has an index. */
#pragma once

#include "base/common.h"

/* The last `index` below `count` at which `condition` holds, or else 0, at which it is not tried.
 * Once the condition fails it must fail at every later index. */
#define bisect_last(index, count, condition)                                                       \
    ({                                                                                             \
        size_t index##_found = 0;                                                                  \
        for (size_t index##_left = (count); index##_left > 1; index##_left -= index##_left / 2) {  \
            size_t index = index##_found + index##_left / 2;                                       \
            index##_found = (condition) ? index : index##_found;                                   \
        }                                                                                          \
        index##_found;                                                                             \
    })
