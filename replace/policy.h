/* Replacement policies: the one interface that each implements, and the calls that the engine
 * makes.
 *
 * Pure: time comes as an argument and chance from a seeded generator. A policy ranks header and
 * staged bytes; spare bytes are the engine's business. To add one, write a file that defines a
 * policy_type, and name it in registry.c. */
#pragma once

#include "base/codec.h"
#include "base/failure.h"
#include "base/random.h"
#include "base/settings.h"
#include "replace/item.h"

enum { POLICY_OPTIONS_MAX = 8 };

enum option_kind { OPTION_NUMBER, OPTION_COUNT, OPTION_TIME, OPTION_SWITCH, OPTION_ADMIT };

struct policy_option {
    const char *name;
    enum option_kind kind;
    const char *preset; /* as a user would write it */
    double least, most;
    const char *help;
};

/* Part of a play. No byte is reported twice for one play. */
struct reading {
    struct extent range;
    uint64_t skipped;           /* unread bytes just before it */
    const struct extents *hits; /* its staged bytes that came from the cache */
    double share;               /* theirs of all the staged bytes; at most 1 in a whole play */
};

/* A title that asks to be stored, and those that would go for it. */
struct contest {
    const struct item *newcomer;
    struct item *const *victims;
    size_t victim_count;
};

struct policy;

struct policy_type {
    const char *name, *alias, *summary;
    const struct policy_option *options; /* ends with a zeroed one; may be NULL */
    bool trims;                          /* it evicts units, not whole objects */
    bool needs_future;                   /* it reads next_use, so it cannot run in the server */
    bool weighs_classes;                 /* it keeps a heap for each, and reads their weights */
    size_t state_size;

    /* The order of stored items. `place` inserts one, or moves it after any change. `victim` names
     * an item without locks whenever there is one, and leaves it in place. */
    void (*place)(struct policy *policy, struct item *item);
    void (*remove)(struct policy *policy, struct item *item);
    struct victim (*victim)(struct policy *policy, double now);
    /* The higher, the longer it is kept. A `rank` does not change as time passes, so it can order a
     * heap, and items are attached in its order. One of the two is enough. */
    double (*rank)(const struct policy *policy, const struct item *item);
    double (*value)(const struct policy *policy, const struct item *item, double now);

    /* The rest is optional. */
    void (*start)(struct policy *policy);
    /* A play begins, whether or not the item is stored. Its history does not show that yet. */
    void (*use)(struct policy *policy, struct item *item, double now);
    void (*read)(struct policy *policy, struct item *item, const struct reading *reading,
                 double now);
    /* The object changed at the origin. */
    void (*update)(struct policy *policy, struct item *item, double now);
    /* It has a new plan, or none. */
    void (*replan)(struct policy *policy, struct item *item);
    /* It gained or lost bytes `within`, and still has some. */
    void (*recount)(struct policy *policy, struct item *item, struct extent within);
    /* Whether a newcomer is stored at all. */
    bool (*admits)(const struct policy *policy, const struct contest *contest, double now);
    /* The same, byte by byte: leaves in `bytes`, which are some header bytes or some staged ones,
     * those that are worth what the victim `rival` would lose next. */
    void (*sift)(struct policy *policy, const struct item *item, bool is_header,
                 const struct item *rival, struct extents *bytes);
    /* It gains its first byte, and loses its last. */
    void (*store)(struct policy *policy, struct item *item, double now);
    void (*evict)(struct policy *policy, struct item *item);
    /* Makes scores for an item whose history was gathered under another policy. */
    void (*adopt)(struct policy *policy, struct item *item);
    /* What `extra` holds, for the catalog. Loading trusts nothing. */
    void (*save)(const struct item *item, struct text *out);
    void (*load)(struct item *item, struct decoder *in);
};

/* The options that every whole-object policy has, in the order of policy_shared_options. */
enum { SHARED_ADMIT, SHARED_ADMIT_WINDOW, SHARED_VICTIM_CACHE, SHARED_OPTION_COUNT };
enum { ADMIT_PROFIT = 0 }; /* any other value of SHARED_ADMIT is a number of requests */

struct class_weights {
    size_t count; /* 0 while there are no service classes */
    double weights[CLASSES_MAX];
};

struct policy {
    const struct policy_type *type;
    void *state; /* `state_size` bytes, zeroed at first */
    uint64_t capacity;
    uint64_t requests, stamps;
    size_t count;     /* of stored items */
    struct heap heap; /* with room for all of them; see order.h */
    struct random random;
    struct list demoted; /* the victim cache, oldest first */
    uint64_t demoted_bytes;
    double options[POLICY_OPTIONS_MAX], shared[SHARED_OPTION_COUNT];
    struct class_weights classes;
    struct heap class_heaps[CLASSES_MAX - 1]; /* as `heap`, for the classes after the first */
};

/* The registry. Both lists end with a zeroed entry. */
extern const struct policy_type *const policy_types[];
extern const struct policy_option policy_shared_options[];
const struct policy_type *policy_find(const char *name, struct failure *failure);

/* `options` is "K=V,K=V", or NULL. */
struct policy *policy_create(const char *name, const char *options, struct failure *failure);
void policy_destroy(struct policy *policy);

/* What happens to an item, stored or not. Each keeps its history and its place up to date. */
void policy_use(struct policy *policy, struct item *item, double now);
void policy_read(struct policy *policy, struct item *item, const struct reading *reading,
                 double now);
/* It was in use until now, which counts as no new play. */
void policy_touch(struct policy *policy, struct item *item, double now);
void policy_update(struct policy *policy, struct item *item, double now);
void policy_replan(struct policy *policy, struct item *item);
void policy_recount(struct policy *policy, struct item *item, struct extent within);
/* Its hints changed. */
void policy_reorder(struct policy *policy, struct item *item);

/* Makes sure that `count` items can be stored. */
bool policy_reserve(struct policy *policy, size_t count);
void policy_store(struct policy *policy, struct item *item, double now);
void policy_evict(struct policy *policy, struct item *item);
/* The same without touching its scores: for a restart, or a change of policy. */
void policy_attach(struct policy *policy, struct item *item);
void policy_detach(struct policy *policy, struct item *item);
/* Replaces scores that are another policy's. The item must be detached. */
void policy_adopt(struct policy *policy, struct item *item);

/* `need` is how many bytes are lacking. */
struct victim policy_victim(struct policy *policy, uint64_t need, double now);
double policy_value_of(const struct policy *policy, const struct item *item, double now);

/* Whether to store a newcomer for which `need` bytes are lacking, which may be none. */
bool policy_admits(struct policy *policy, const struct item *newcomer, uint64_t need, double now);
