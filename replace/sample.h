/* Eviction by sampling (Psounis and Prabhakar 2001): the worst of a few items goes, and the next
 * worst are carried over into the next sample. */
#pragma once

#include "replace/order.h"

enum { SAMPLE_MAX = 256, CARRY_MAX = 32 };

/* A policy that samples has these first among its options, and `carried` first in its state. */
enum { SAMPLE_SIZE, SAMPLE_CARRY, SAMPLE_END };

#define SAMPLE_OPTIONS                                                                             \
    [SAMPLE_SIZE] = {"samples", OPTION_COUNT, "30", 1, SAMPLE_MAX, "objects compared at a time"},  \
    [SAMPLE_CARRY] = {                                                                             \
        "carry", OPTION_COUNT, "5", 0, CARRY_MAX, "of those, kept for the next time"}

/* The last victim and the runners-up, worst first. */
struct carried {
    struct item *items[CARRY_MAX + 1];
    size_t count;
};

struct sample {
    struct candidate members[SAMPLE_MAX];
    size_t count;
};

/* Items without locks, of which some may come twice; all of them, if there are few. */
void sample_draw(struct policy *policy, struct sample *sample);
/* Once the caller has given each member its merit. */
struct victim sample_choose(struct policy *policy, const struct sample *sample);
void sample_remove(struct policy *policy, struct item *item);
