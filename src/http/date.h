/* HTTP dates (RFC 9110, section 5.6.7), as seconds since 1970. */
#pragma once

#include "base/common.h"

struct date_text {
    char text[32];
};

/* Any of the three forms. False for NULL. */
bool date_parse(const char *value, double *time);
struct date_text date_format(double time);
