#include "base/profile.h"

#include "base/text.h"
#include "base/units.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { LINES_MIN = 64, LINES_MAX = 2160, SPELLING_MAX = 128 };

static bool take_name(const char *name, struct profile *profile, struct failure *failure)
{
    size_t length =
        strspn(name, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_");
    if (length == 0 || length > PROFILE_NAME_MAX || name[length])
        return fail(failure, "'%s' cannot name a profile: use up to %d letters, digits, - and _",
                    name, PROFILE_NAME_MAX);
    memcpy(profile->name, name, length + 1);
    return strcmp(name, PROFILE_AUTO) != 0 ||
           fail(failure, "'" PROFILE_AUTO "' is always there, and chooses among the profiles");
}

/* The usual rates run from 350 kbit/s at 240 lines to 3.9 Mbit/s at 1080. */
static bool take_kind(const char *kind, struct profile *profile, struct failure *failure)
{
    profile->sound_rate = 64000;
    if (strcmp(kind, "audio") == 0)
        return true;
    char *unit;
    unsigned long lines = strtoul(kind, &unit, 10);
    if (strcmp(unit, "p") != 0 || lines < LINES_MIN || lines > LINES_MAX)
        return fail(failure, "'%s' is no profile: try audio, %dp to %dp, or phone=360p:500k:64k",
                    kind, LINES_MIN, LINES_MAX);
    profile->lines = (uint32_t)lines;
    profile->video_rate = 1000 * (uint64_t)lround(350 * pow((double)lines / 240, 1.6));
    profile->sound_rate *= lines > 360 ? 2 : 1;
    return true;
}

static bool take_rate(char **rest, uint64_t *rate, uint64_t most, struct failure *failure)
{
    static const uint64_t least = 16000;
    const char *text = strsep(rest, ":");
    if (text && !units_parse_rate(text, rate, failure))
        return false;
    return !text || (*rate >= least && *rate <= most) ||
           fail(failure, "the rate '%s' is not from %s to %s", text, units_rate(least).text,
                units_rate(most).text);
}

bool profile_parse(const char *text, struct profile *profile, struct failure *failure)
{
    char copy[SPELLING_MAX], *rest = copy;
    *profile = (struct profile){0};
    if (snprintf(copy, sizeof copy, "%s", text) >= SPELLING_MAX)
        return fail(failure, "a profile may have %d characters at most", SPELLING_MAX - 1);
    const char *name = strchr(copy, '=') ? strsep(&rest, "=") : NULL;
    const char *kind = strsep(&rest, ":");
    return take_name(name ? name : kind, profile, failure) && take_kind(kind, profile, failure) &&
           (!profile->lines || take_rate(&rest, &profile->video_rate, 20000000, failure)) &&
           take_rate(&rest, &profile->sound_rate, 320000, failure) &&
           (!rest || fail(failure, "'%s' has too many rates", text));
}

static size_t index_of(const struct profiles *profiles, const char *name)
{
    size_t index = 0;
    while (index < profiles->count && strcmp(profiles->items[index].name, name) != 0)
        index++;
    return index;
}

bool profiles_parse(const char *list, struct profiles *profiles, struct failure *failure)
{
    profiles->count = 0;
    while (*list) {
        char item[SPELLING_MAX + 1];
        struct profile profile;
        size_t length = strcspn(list, ",");
        snprintf(item, sizeof item, "%.*s", (int)length, list);
        list += length + (list[length] == ',');
        if (!profile_parse(item, &profile, failure))
            return false;
        size_t index = index_of(profiles, profile.name);
        if (index == PROFILES_MAX)
            return fail(failure, "there may be %d profiles at most", PROFILES_MAX);
        profiles->items[index] = profile;
        profiles->count += index == profiles->count;
    }
    return true;
}

const struct profile *profiles_find(const struct profiles *profiles, const char *name,
                                    struct failure *failure)
{
    size_t index = index_of(profiles, name);
    if (index < profiles->count)
        return &profiles->items[index];
    failure_set(failure, "no profile '%.*s'; there are " PROFILE_AUTO, PROFILE_NAME_MAX, name);
    for (size_t i = 0; failure && i < profiles->count; i++)
        failure_set(failure, "%s, %s", failure->text, profiles->items[i].name);
    return NULL;
}
