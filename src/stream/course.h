/* A course is what a playlist says of one rendition: its segments in the order of play, and the
 * files that they lie in. It is known by those files alone, so an HLS and a DASH playlist of the
 * same segments share one. Courses are remembered for as long as there is room, and those that have
 * a rendition (rendition.h) for as long as it lasts. */
#pragma once

#include "media/playlist/playlist.h"
#include "stream/hub.h"

enum { COURSE_NAMES_MAX = 6 };

/* To the engine a rendition is one sparse file, in which each part has this much room. So learning
 * a part's size moves no other. */
#define PART_SPAN (UINT64_C(1) << 36)

/* One file. */
struct part {
    struct course *course;
    char *key;
    char *target;  /* as the latest playlist had it, if that is not the key: it may be signed */
    uint64_t size; /* 0 until it is known */
    bool is_whole; /* it cannot be fetched in ranges, so all of it is staged */
    size_t first_stretch, last_stretch;
    struct table_link by_key;
};

/* One segment. */
struct stretch {
    size_t part;
    struct extent range; /* EXTENT_ALL for all of the part */
    double duration;
    bool is_init;
    /* As of the latest course_list_frames: its place with all of them laid end to end. */
    struct extent place;
    double time;
};

struct course {
    struct hub *hub;
    uint64_t digest;
    enum playlist_format format;
    enum track_kind kind;
    uint64_t bandwidth;
    bool needs_index, is_live;
    /* "PLAYLIST#TRACK" first, and then the keys of other playlists that lead to it. */
    char *names[COURSE_NAMES_MAX];
    uint64_t family; /* a hash of the topmost of those */

    struct part *parts;
    struct stretch *stretches;
    size_t part_count, stretch_count, stretch_capacity;

    double latency; /* that its latest plan allowed for */
    unsigned renditions;
    uint64_t edition; /* counts its changes */
    double seen_at;
    struct table_link by_digest;
    struct list in_hub;
};

/* Building one, which needs no lock. It has room for this many parts. */
struct course *course_create(struct hub *hub, size_t parts_max);
/* Returns the part's index, or SIZE_MAX when memory runs out. */
size_t course_add_part(struct course *course, const char *key, const char *target);
bool course_add_stretch(struct course *course, struct stretch stretch);
void course_add_name(struct course *course, const char *name);
void course_free(struct course *course);

/* Whether one of its playlists has this key, with any query if it has none; or starts with it. */
bool course_is_named(const struct course *course, const char *key, bool is_prefix);
size_t course_stretch_at(const struct course *course, size_t part, uint64_t offset);
/* Where the engine has a stretch. */
struct extent course_spread_stretch(const struct course *course, size_t stretch);
bool course_knows_all_sizes(const struct course *course);

/* Each segment is a frame. Sizes that are not known yet are estimated from those that are. */
bool course_list_frames(struct course *course, struct frame_table *table);
/* Adds the parts that must be held whole to a plan of those frames, and returns its sparse twin. */
struct plan *course_spread_plan(const struct course *course, struct plan *plan);
/* From the engine's offsets back to the frames'. */
bool course_gather_extents(const struct course *course, const struct extents *spread,
                           struct extents *gathered);

/* Part of the catalog's format. Decoding trusts nothing, and returns NULL on nonsense. */
void course_encode(const struct course *course, struct text *out);
struct course *course_decode(struct hub *hub, const void *data, size_t length);
