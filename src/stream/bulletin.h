/* What has changed, as a parent keeps it for its children's invalidation reports. Each function
 * accepts NULL, which `hub->bulletin` is unless reports are on. */
#pragma once

#include "stream/hub.h"

enum { BULLETIN_OBJECTS = 1 << 20, BULLETIN_CHANGES_MAX = 1 << 18 };

struct bulletin {
    uint64_t epoch;   /* new at each start */
    uint64_t version; /* counts the changes */
    uint64_t horizon; /* what changed up to this version is not known */
    uint64_t reports;
    uint32_t numbers[BULLETIN_CHANGES_MAX]; /* a ring, by version */
};

/* NULL when memory runs out. */
struct bulletin *bulletin_create(void);

/* Call these only once the old bytes are out of reach, or a child could fetch them again. A key
 * stands for its path with any query. */
void bulletin_note(struct bulletin *bulletin, const char *key);
void bulletin_note_prefix(struct bulletin *bulletin, const char *prefix);
void bulletin_note_number(struct bulletin *bulletin, uint32_t number);
/* Anything may have changed. */
void bulletin_note_unknown(struct bulletin *bulletin);
