/* The engine: which bytes of which title are held, in which grade, and what goes next.
 *
 * It does no I/O and has no lock or clock: callers serialise, and pass `now` in seconds (since 1970
 * in the server, so that scores outlast a restart). What it says is held is an intention, which the
 * server's store then carries out and the replayer takes as fact. */
#pragma once

#include "base/failure.h"
#include "staging/plan.h"

struct cache;
struct cache_title;
struct cache_play;

struct cache_config {
    uint64_t capacity;
    /* The held bytes of each `window` of a title take up whole `block`s. Zeros count exact bytes.
     */
    uint64_t window, block;
    uint64_t max_titles; /* that hold anything; 0 for no limit */
    const char *policy;
    const char *policy_options; /* "K=V,K=V", or NULL */
    bool keep_spare;
    uint64_t seed;
    /* Optional. Bytes somewhere `within` the title that has this owner are no longer held. It must
     * not call the engine. */
    void (*on_drop)(void *context, void *owner, struct extent within);
    void *context;
};

struct cache_usage {
    uint64_t header, staged, spare; /* bytes held, by grade */
    uint64_t footprint;             /* all three, in whole blocks */
};

/* Whether the server can run this policy with these options; the failure names what is wrong. */
bool cache_check_policy(const char *policy, const char *options, struct failure *failure);

struct cache *cache_create(const struct cache_config *config, struct failure *failure);
/* Applies a new capacity, policy or rule for spare bytes, evicting as needed. A failure changes
 * nothing. */
bool cache_reconfigure(struct cache *cache, const struct cache_config *config, double now,
                       struct failure *failure);
/* Every title must have been removed. */
void cache_destroy(struct cache *cache);
struct cache_usage cache_usage(const struct cache *cache);

/* Titles. `key` is the same for a name across versions and restarts: policies that remember what
 * they evicted know it by that. A title stays, with or without bytes, until it is removed. */
struct cache_title *cache_add(struct cache *cache, uint64_t key, uint64_t size, void *owner);
/* Without a call to on_drop. Its plays must have ended. */
void cache_remove(struct cache *cache, struct cache_title *title);

/* Grades the title's bytes anew. The plan is borrowed until the next call or the title's removal.
 * With NULL, as at first, all its bytes count as staged. */
void cache_set_plan(struct cache *cache, struct cache_title *title, const struct plan *plan,
                    double now);
/* While its plan is being worked out, a title's new bytes displace only spare bytes, yet are kept
 * even when spare bytes are not. cache_set_plan ends this. */
void cache_await_plan(struct cache *cache, struct cache_title *title);

/* Offers bytes that came from the origin. The engine takes those that it wants, evicting for them,
 * and never ends above its capacity. cache_held shows the outcome. */
void cache_offer(struct cache *cache, struct cache_title *title, const struct extents *bytes,
                 double now);
/* These bytes were lost or could not be written. No call to on_drop. */
void cache_forget(struct cache *cache, struct cache_title *title, const struct extents *bytes);

const struct extents *cache_held(const struct cache_title *title);
struct cache_usage cache_title_usage(const struct cache_title *title);
/* For ordering titles: the higher, the longer the policy would keep it. */
double cache_title_value(const struct cache *cache, const struct cache_title *title, double now);

/* A pinned title is being read, and loses no header or staged bytes. Its spare bytes go after all
 * other spare bytes. Pins nest. */
void cache_pin(struct cache *cache, struct cache_title *title);
void cache_unpin(struct cache *cache, struct cache_title *title, double now);

/* A play is one viewer's run of requests for one title. It earns its score as it goes, and bytes
 * that it reads twice earn once. NULL when memory runs out; the other calls accept that. */
struct cache_play *cache_play_begin(struct cache *cache, struct cache_title *title, double now);
/* `from_cache` is false for bytes that had to come from the origin. On the hit path: keep it cheap.
 */
void cache_play_serve(struct cache *cache, struct cache_play *play, struct extent bytes,
                      bool from_cache, double now);
void cache_play_end(struct cache *cache, struct cache_play *play, double now);

/* A title's scores, for the catalog. */
void cache_save_scores(const struct cache *cache, const struct cache_title *title,
                       struct text *out);
/* After a restart, following cache_add and cache_set_plan: these bytes are held, with these scores
 * (which may be damaged, or another policy's). Evicts nothing; titles come in any order. */
bool cache_restore(struct cache *cache, struct cache_title *title, const struct extents *held,
                   const void *scores, size_t length, double now);
/* After the last cache_restore: puts titles in order, and evicts what no longer fits. */
void cache_finish_restore(struct cache *cache, double now);
