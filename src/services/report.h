/* An invalidation report: which of N numbered objects have changed, for a reader that was last
 * current at any time (bit sequences, as in Akon 2011). Times are versions, which count changes.
 *
 * The first sequence has N bits, and marks the up to N/2 objects that changed last. Each next one
 * has a bit for each mark of the one before, and marks the newer half. Pure.
 *
 * On the wire, in LEB128 numbers:
 *
 *     "weir-report" format epoch version N marks
 *     for each sequence: version less its `since`, then the zeros before each of its marks
 *     XXH3 of all that, in 8 bytes, little-endian */
#pragma once

#include "base/failure.h"
#include "base/settings.h"
#include "base/text.h"

enum { REPORT_OBJECTS_MAX = 1 << 24, REPORT_SEQUENCES_MAX = 24 };

/* What a report is made from. */
struct change_list {
    uint64_t epoch;   /* versions of two epochs cannot be compared */
    uint64_t version; /* of the last change */
    uint32_t objects; /* N */
    const uint32_t
        *numbers; /* of the objects that changed in the last `count` versions, in order */
    size_t count;
};

void report_encode(const struct change_list *changes, struct text *out);

struct sequence {
    uint64_t since; /* it marks all that changed after this version */
    uint32_t length, marks;
    uint64_t *words;
    uint32_t *marks_before; /* each packet */
};

struct report {
    uint64_t epoch, version;
    uint32_t objects, packet_words;
    struct sequence sequences[REPORT_SEQUENCES_MAX];
    size_t count;
};

/* Trusts nothing. Free the report whatever the outcome. */
bool report_decode(const void *data, size_t length, struct report *report, struct failure *failure);
void report_free(struct report *report);

enum report_verdict {
    REPORT_KEEP_ALL,
    REPORT_DOUBT_ALL, /* it does not reach back far enough */
    REPORT_DROP_MARKED,
};

/* For a reader that was last current then. `depth` is the sequence whose marks apply. */
enum report_verdict report_judge(const struct report *report, uint64_t epoch, uint64_t version,
                                 size_t *depth);

/* BB: follows one object down from the first sequence. */
bool report_marks(const struct report *report, size_t depth, uint32_t number);
/* BS: all the marked objects at once, as N bits for the caller to free; NULL without memory. */
uint64_t *report_expand(const struct report *report, size_t depth);
/* Whichever of the two costs less for so many held objects. */
enum report_scheme report_choose(const struct report *report, size_t depth, uint64_t held);

static inline bool bit_is_set(const uint64_t *words, uint32_t bit)
{
    return words[bit / 64] >> (bit % 64) & 1;
}

/* An object's number comes from its path, so no list of names has to travel. Two paths may share
 * one, which costs a needless fetch and nothing worse. A folder's path ends with its slash. */
uint32_t report_number(const char *path, size_t length, bool is_folder, uint32_t objects);
