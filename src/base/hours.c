#include "base/hours.h"

#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { MINUTES_A_DAY = 24 * 60 };

static bool take_digits(const char **at, size_t fewest, unsigned *number)
{
    size_t digits = strspn(*at, "0123456789");
    *number = (unsigned)strtoul(*at, NULL, 10);
    *at += digits;
    return digits >= fewest && digits <= 2;
}

static bool take_time(const char **at, unsigned *minutes)
{
    unsigned hour, minute = 0;
    *at += strspn(*at, " ");
    if (!take_digits(at, 1, &hour))
        return false;
    if (**at == ':') {
        ++*at;
        if (!take_digits(at, 2, &minute))
            return false;
    }
    *at += strspn(*at, " ");
    *minutes = hour * 60 + minute;
    return minute < 60 && *minutes <= MINUTES_A_DAY;
}

bool hours_parse(const char *text, struct hours *hours, struct failure *failure)
{
    *hours = (struct hours){0};
    if (!*text || strcmp(text, "any") == 0)
        return true;
    const char *at = text;
    if (!take_time(&at, &hours->from) || *at++ != '-' || !take_time(&at, &hours->until) || *at)
        return fail(failure, "'%s' is not a span of hours; write it like 01:00-06:30", text);
    hours->from %= MINUTES_A_DAY;
    return hours->from != hours->until || fail(failure, "'%s' ends when it begins", text);
}

bool hours_contain(struct hours hours, double wall_time)
{
    struct tm local;
    time_t seconds = (time_t)wall_time;
    localtime_r(&seconds, &local);
    unsigned minute = (unsigned)(local.tm_hour * 60 + local.tm_min);
    if (hours.from < hours.until)
        return hours.from <= minute && minute < hours.until;
    return minute >= hours.from || minute < hours.until;
}
