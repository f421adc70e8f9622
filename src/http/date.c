/* Written out, because strptime and curl_getdate accept dates that a cache must take as invalid,
 * and so as already expired. Only letter case is forgiven (RFC 9111, section 4.2). */
#include "http/date.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>
#include <time.h>

#define LAST_DATE 253402300799.0 /* the end of the year 9999 */

static const char *const weekdays[] = {"Sunday",   "Monday", "Tuesday", "Wednesday",
                                       "Thursday", "Friday", "Saturday"};
static const char *const months[] = {"Jan", "Feb", "Mar", "Apr", "May", "Jun",
                                     "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"};

/* Reads the first `letters` of one of `names`, or all of it if it is shorter. */
static bool take_name(const char **at, const char *const *names, int count, size_t letters,
                      int *index)
{
    for (*index = 0; *index < count; ++*index) {
        size_t length = strnlen(names[*index], letters);
        if (strncasecmp(*at, names[*index], length) == 0) {
            *at += length;
            return true;
        }
    }
    return false;
}

static bool take_digits(const char **at, int count, int *number)
{
    for (*number = 0; count; count--, ++*at) {
        if (!isdigit((unsigned char)**at))
            return false;
        *number = *number * 10 + (**at - '0');
    }
    return true;
}

/* The latest year with these last digits that is at most 50 years ahead. */
static int full_year(int two_digits)
{
    struct tm today;
    gmtime_r(&(time_t){time(NULL)}, &today);
    int latest = today.tm_year + 1900 + 50;
    return latest - (latest - two_digits) % 100;
}

/* The conversions are strftime's. The year is left as it is written, not less 1900. */
static bool take_conversion(const char **at, char conversion, struct tm *date)
{
    switch (conversion) {
    case 'a':
    case 'A':
        return take_name(at, weekdays, 7, conversion == 'a' ? 3 : 9, &date->tm_wday);
    case 'b':
        return take_name(at, months, 12, 3, &date->tm_mon);
    case 'd':
    case 'e': {
        bool padded = conversion == 'e' && **at == ' ';
        *at += padded;
        return take_digits(at, 2 - padded, &date->tm_mday);
    }
    case 'y':
        if (!take_digits(at, 2, &date->tm_year))
            return false;
        date->tm_year = full_year(date->tm_year);
        return true;
    case 'Y':
        return take_digits(at, 4, &date->tm_year);
    case 'H':
        return take_digits(at, 2, &date->tm_hour) && date->tm_hour < 24;
    case 'M':
        return take_digits(at, 2, &date->tm_min) && date->tm_min < 60;
    default:
        return take_digits(at, 2, &date->tm_sec) && date->tm_sec <= 60;
    }
}

static bool matches(const char *at, const char *form, struct tm *date)
{
    for (; *form; form++) {
        bool taken = *form == '%' ? take_conversion(&at, *++form, date)
                                  : toupper((unsigned char)*at++) == *form;
        if (!taken)
            return false;
    }
    return !*at;
}

static bool day_exists(const struct tm *date)
{
    static const int lengths[] = {31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31};
    int year = date->tm_year;
    bool leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
    return date->tm_mday >= 1 &&
           date->tm_mday <= lengths[date->tm_mon] + (leap && date->tm_mon == 1);
}

bool date_parse(const char *value, double *time)
{
    static const char *const forms[] = {
        "%a, %d %b %Y %H:%M:%S GMT",
        "%A, %d-%b-%y %H:%M:%S GMT",
        "%a %b %e %H:%M:%S %Y",
    };
    for (size_t i = 0; value && i < COUNT_OF(forms); i++) {
        struct tm date = {0};
        if (matches(value, forms[i], &date) && day_exists(&date)) {
            date.tm_year -= 1900;
            *time = (double)timegm(&date);
            return true;
        }
    }
    return false;
}

struct date_text date_format(double time)
{
    struct tm date;
    gmtime_r(&(time_t){(time_t)fmin(fmax(time, 0), LAST_DATE)}, &date);
    struct date_text out;
    snprintf(out.text, sizeof out.text, "%.3s, %02d %.3s %04u %02d:%02d:%02d GMT",
             weekdays[date.tm_wday], date.tm_mday, months[date.tm_mon],
             (unsigned)(date.tm_year + 1900) % 10000, date.tm_hour, date.tm_min, date.tm_sec);
    return out;
}
