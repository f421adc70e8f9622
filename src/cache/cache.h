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
    /* The held bytes of each `window` of a title take up whole `block`s. Zeros count bytes. */
    uint64_t window, block;
    uint64_t max_titles; /* that hold anything; 0 for no limit */
    const char *policy;
    const char *policy_options; /* "K=V,K=V", or NULL */
    bool keep_spare;
    uint64_t seed;
    /* Optional, and read only by cache_create. The first so many titles lie in one array, which is
     * quicker to reach but is freed only with the cache. */
    size_t expected_titles;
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
/* How many titles hold anything. */
size_t cache_holders(const struct cache *cache);

/* Lowers the capacity to `limit`, evicting as needed; 0 lifts that. Whatever the limit, there is
 * room for the plans of pinned titles, as far as the configured capacity goes. */
void cache_set_limit(struct cache *cache, uint64_t limit, double now);
uint64_t cache_capacity(const struct cache *cache);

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
/* The same for one range, such as EXTENT_ALL. */
void cache_offer_range(struct cache *cache, struct cache_title *title, struct extent range,
                       double now);
/* While an admin's request to stage the title is under way: no rule of admission refuses its header
 * and staged bytes, and they displace any spare bytes. Demands nest. */
void cache_demand_begin(struct cache *cache, struct cache_title *title, double now);
void cache_demand_end(struct cache *cache, struct cache_title *title);
/* These bytes were lost or could not be written. No call to on_drop. */
void cache_forget(struct cache *cache, struct cache_title *title, const struct extents *bytes);
/* The same for all its bytes. */
void cache_forget_all(struct cache *cache, struct cache_title *title);

/* What some policies weigh, and all can do without. */
/* The seconds it takes to fetch the whole title, and to transcode it; 0 where unknown. A title
 * that was transcoded in an unknown time has CACHE_UNTIMED for that. */
#define CACHE_UNTIMED (-1.0)
void cache_hint_cost(struct cache *cache, struct cache_title *title, double fetch_seconds,
                     double transcode_seconds);
/* When it stops being fresh; 0 for never. */
void cache_hint_expiry(struct cache *cache, struct cache_title *title, double expires_at);
/* It changed at the origin. This is only counted: dropping stale bytes is up to the caller. */
void cache_hint_update(struct cache *cache, struct cache_title *title, double now);
/* Before each request or play, if cache_needs_future: the number, in any rising count, of the
 * title's next request after this one, or CACHE_NEVER. */
#define CACHE_NEVER UINT64_MAX
void cache_hint_next_use(struct cache *cache, struct cache_title *title, uint64_t next_use);
bool cache_needs_future(const struct cache *cache);

uint64_t cache_title_size(const struct cache_title *title);
const struct extents *cache_held(const struct cache_title *title);
struct cache_usage cache_title_usage(const struct cache_title *title);
/* Whether it holds all of its header and staged bytes. */
bool cache_holds_plan(const struct cache_title *title);
/* For ordering titles: the higher, the longer the policy would keep it. */
double cache_title_value(const struct cache *cache, const struct cache_title *title, double now);

/* Service classes, numbered from 0. Whether the policy heeds them; the failure says what to do. */
bool cache_check_weighing(const char *policy, struct failure *failure);
/* The higher its weight, the longer a class's titles are kept. A count of 0 ends classes, and any
 * lower count than before puts all titles in the first. False when memory runs out. */
bool cache_weigh_classes(struct cache *cache, const double *weights, size_t count);
/* Ignores a class that has no weight. */
void cache_set_class(struct cache *cache, struct cache_title *title, unsigned class);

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
/* Serves a whole range at once: what is held of it from the cache, and the rest from the origin.
 * Returns how many bytes are held. It offers nothing. */
uint64_t cache_play_range(struct cache *cache, struct cache_play *play, struct extent range,
                          double now);
void cache_play_end(struct cache *cache, struct cache_play *play, double now);

/* A whole play in one fast call, for traces of objects: reads all of the title, and offers what was
 * missing. Returns how many bytes came from the cache. An object with no plan that is larger than
 * the cache is not stored. */
uint64_t cache_request(struct cache *cache, struct cache_title *title, double now);

/* For a caller that knows what comes next. The first starts bringing a title into the processor's
 * cache, and the second, a little later, what it points to. */
void cache_prefetch(const struct cache_title *title);
void cache_prefetch_around(const struct cache_title *title);

/* A title's scores, for the catalog. They name their format and their policy. */
void cache_save_scores(const struct cache *cache, const struct cache_title *title,
                       struct text *out);
/* After a restart, following cache_add and cache_set_plan: these bytes are held, with these scores
 * (which may be damaged, or another policy's). Evicts nothing; titles come in any order. */
bool cache_restore(struct cache *cache, struct cache_title *title, const struct extents *held,
                   const void *scores, size_t length, double now);
/* After the last cache_restore: puts titles in order, and evicts what no longer fits. */
void cache_finish_restore(struct cache *cache, double now);
