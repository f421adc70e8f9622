/* Between an MPD's outline of periods and representations, and the segments of each. */
#pragma once

#include "media/playlist/private.h"
#include "media/playlist/xml.h"

enum { MPD_LEVELS = 3 }; /* period, adaptation set, representation */

/* How a representation's segments are described. Each level may add to the one above it. */
struct mpd_scheme {
    enum { MPD_BASE, MPD_LIST, MPD_TEMPLATE } kind;
    const xmlNode *levels[MPD_LEVELS]; /* nearest first */
    const xmlNode *timeline, *initialization, *first_url;
};

/* Seconds from the start of the period. Infinite where there is no bound. */
struct mpd_times {
    double end;
    double now, depth; /* a live one lists what has ended by now, for this long */
};

struct mpd_representation {
    const char *id, *base;
    uint64_t bandwidth;
    struct mpd_scheme scheme;
};

/* Adds what an element says of segments to what it inherits. */
struct mpd_scheme mpd_inherit(struct mpd_scheme above, const xmlNode *element);
bool mpd_needs_index(const struct mpd_scheme *scheme);
bool mpd_list_segments(struct playlist_draft *draft, struct playlist_track *track,
                       const struct mpd_representation *representation, struct mpd_times times);
