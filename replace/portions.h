/* A title's staged bytes, divided by who needs them: into sections of equal time, and each section
 * into two tiers. A play from the start builds up a lead over its player, and can then do without
 * some units' staged bytes. Those serve only plays that have just begun there. */
#pragma once

#include "replace/item.h"

enum { SECTIONS = 16 };
enum tier { TIER_PLAY, TIER_SEEK, TIER_COUNT };

struct portion {
    uint64_t bytes; /* staged */
    uint32_t units; /* that have some */
    bool is_held;   /* in part, at least */
};

struct section {
    size_t first_unit, end_unit; /* it may have none */
    struct extent bytes;
    struct portion tiers[TIER_COUNT];
};

struct portions {
    struct section sections[SECTIONS];
    uint8_t *tier_of; /* each unit; the caller provides the room */
};

/* The item must have a plan with units. */
void portions_divide(struct portions *portions, const struct item *item);
/* Brings `is_held` up to date, after a change `within` the item. */
void portions_recount(struct portions *portions, const struct item *item, struct extent within);
/* The run of the tier's units that ends with the last of which something is held; or empty. */
struct extent portions_last_run(const struct portions *portions, const struct item *item,
                                const struct section *section, enum tier tier);
/* Takes the units of a portion out of `bytes`, as far as memory allows. */
void portions_strike(const struct portions *portions, const struct item *item,
                     const struct section *section, enum tier tier, struct extents *bytes);
