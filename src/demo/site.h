/* The far end of the demo: clips in a temporary folder, served over links too slow for them. */
#pragma once

#include "media/clips/clips.h"
#include "origin/folder.h"
#include "staging/frames.h"

#include <limits.h>

#define SITE_LATENCY 0.15
#define SITE_RATE_SHARE 0.8 /* of the lightest clip's mean rate */

struct site_link {
    struct folder *server;
    char url[32];
};

struct site_clip {
    struct clip_name name;
    char path[64]; /* through weir, where each clip's link is an origin named after its scene */
    struct frame_table frames;
    /* Twins, so that plays with and without weir can run side by side and take nothing from each
     * other. */
    struct site_link for_weir, direct;
    char direct_url[96];
};

struct site {
    char root[PATH_MAX], clip_folder[PATH_MAX + 8], cache_folder[PATH_MAX + 8];
    uint64_t rate; /* of each link */
    struct site_clip clips[CLIP_COUNT];
};

/* Fills a zeroed site, which must be closed whatever the outcome. `go_on` is as for clips_make. */
bool site_open(struct site *site, unsigned seconds, bool (*go_on)(void), struct failure *failure);
/* Also removes the temporary folder, with all that is in it. */
void site_close(struct site *site);
