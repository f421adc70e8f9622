#include "replay/timestamp.h"

#include <ctype.h>
#include <string.h>
#include <time.h>

/* Moves past any decimals, after a point or a comma. */
static double take_fraction(const char **at)
{
    double fraction = 0, unit = 1;
    if ((**at == '.' || **at == ',') && isdigit((unsigned char)(*at)[1])) {
        for (++*at; isdigit((unsigned char)**at); ++*at)
            fraction += (**at - '0') * (unit /= 10);
    }
    return fraction;
}

bool timestamp_parse_date(const char *text, double *seconds)
{
    static const char *const forms[] = {"%d/%b/%Y:%T",    "%Y-%m-%dT%T",    "%Y-%m-%d %T",
                                        "%Y/%m/%d %T",    "%d.%m.%Y %T",    "%d %b %Y %T",
                                        "%Y-%m-%dT%H:%M", "%Y-%m-%d %H:%M", "%d.%m.%Y %H:%M"};
    struct tm date, zone = {0};
    const char *rest = NULL;
    for (size_t i = 0; !rest && i < COUNT_OF(forms); i++) {
        date = (struct tm){0};
        rest = strptime(text, forms[i], &date);
    }
    int day = date.tm_mday;
    bool leaps = date.tm_sec >= 60;
    if (!rest || date.tm_year < 0) /* a year of two digits may as well be a day */
        return false;
    double fraction = take_fraction(&rest);
    rest += strspn(rest, " ");
    if (*rest && strcmp(rest, "UTC") != 0 && (!(rest = strptime(rest, "%z", &zone)) || *rest))
        return false;
    *seconds = (double)(timegm(&date) - zone.tm_gmtoff) + fraction;
    return date.tm_mday == day || leaps; /* timegm turns 30 February into March */
}

bool timestamp_parse_clock(const char *text, double *seconds)
{
    *seconds = 0;
    size_t parts = 0;
    do {
        size_t digits = strspn(text += parts > 0, "0123456789");
        if (parts++ ? digits != 2 || *text > '5' : digits < 1 || digits > 6)
            return false;
        double part = 0;
        while (digits-- > 0)
            part = 10 * part + (*text++ - '0');
        *seconds = 60 * *seconds + part;
    } while (*text == ':');
    *seconds += take_fraction(&text);
    return !*text && (parts == 2 || parts == 3);
}
