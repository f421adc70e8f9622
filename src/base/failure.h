/* Why something failed, in words for a user. It is filled in where the cause is known and printed
 * once, by whoever can do nothing more about it. */
#pragma once

#include "base/common.h"

struct failure {
    char text[512];
};

/* Records the reason, if `failure` is not NULL. The arguments may include the earlier reason. */
PRINTF_LIKE(2) void failure_set(struct failure *failure, const char *format, ...);

/* The same as an expression that is false: `return fail(failure, "%s is empty", path);` */
#define fail(...) (failure_set(__VA_ARGS__), false)
