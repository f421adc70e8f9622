/* What a rendition is to be like, as the `renditions` setting spells it: "240p", "audio", or
 * "NAME=KIND[:RATE[:RATE]]" with the video's rate before the sound's. */
#pragma once

#include "base/failure.h"

enum { PROFILES_MAX = 16, PROFILE_NAME_MAX = 32 };

#define PROFILE_AUTO "auto" /* in a URL, in place of a profile's name */

struct profile {
    char name[PROFILE_NAME_MAX + 1];
    uint32_t lines;                  /* of the picture's shorter side; 0 for sound alone */
    uint64_t video_rate, sound_rate; /* bits a second, at most */
};

struct profiles {
    struct profile items[PROFILES_MAX];
    size_t count;
};

bool profile_parse(const char *text, struct profile *profile, struct failure *failure);
/* From a list with commas. Of two with one name, the later counts. */
bool profiles_parse(const char *list, struct profiles *profiles, struct failure *failure);
/* The failure lists the names. */
const struct profile *profiles_find(const struct profiles *profiles, const char *name,
                                    struct failure *failure);
