/* Scores that outlast a title: in a bounded table after its removal, and in the catalog.
 *
 * The stored form is a format number, the history and heat that every policy shares, and then the
 * policy's name, its scores and whatever else it saves. Another policy reads up to the name. */
#include "cache/engine.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { FORMAT = 1 };
enum { GHOSTS_PER_PAGE = 256 };

#define STORED_MAX (UINT64_C(1) << 62) /* far from overflow, and from any honest count or time */

/* A removed title. Each key has one slot, and takes it from whoever is there. */
struct ghost {
    uint64_t key;
    struct history history;
    struct heat heat;
};

static size_t slot_of(uint64_t key)
{
    return random_below(&(struct random){key}, GHOST_PAGES * GHOSTS_PER_PAGE);
}

void scores_remember(struct cache *cache, const struct cache_title *title)
{
    if (!title->item.history.plays)
        return;
    size_t slot = slot_of(title->key);
    struct ghost **page = &cache->ghosts[slot / GHOSTS_PER_PAGE];
    if (*page || (*page = calloc(GHOSTS_PER_PAGE, sizeof **page)))
        (*page)[slot % GHOSTS_PER_PAGE] =
            (struct ghost){title->key, title->item.history, title->heat};
}

void scores_recall(struct cache *cache, struct cache_title *title)
{
    size_t slot = slot_of(title->key);
    const struct ghost *page = cache->ghosts[slot / GHOSTS_PER_PAGE];
    const struct ghost *ghost = page ? &page[slot % GHOSTS_PER_PAGE] : NULL;
    if (ghost && ghost->key == title->key) {
        title->item.history = ghost->history;
        title->heat = ghost->heat;
    }
}

void scores_forget_removed(struct cache *cache)
{
    for (size_t i = 0; i < GHOST_PAGES; i++) {
        free(cache->ghosts[i]);
        cache->ghosts[i] = NULL;
    }
}

void cache_save_scores(const struct cache *cache, const struct cache_title *title, struct text *out)
{
    const struct history *history = &title->item.history;
    const struct policy_type *type = cache->policy->type;
    encode_number(out, FORMAT);
    encode_real(out, history->used_at);
    encode_number(out, history->stamp);
    encode_number(out, history->request);
    encode_number(out, history->gap);
    encode_number(out, history->plays);
    encode_number(out, history->uses);
    encode_real(out, title->heat.plays);
    encode_real(out, title->heat.at);

    text_append(out, type->name, strlen(type->name) + 1);
    size_t count = ITEM_SCORES;
    while (count > 0 && history->scores[count - 1] == 0)
        count--;
    encode_number(out, count);
    for (size_t i = 0; i < count; i++)
        encode_real(out, history->scores[i]);
    if (type->save)
        type->save(&title->item, out);
}

static bool decode_history(struct cache_title *title, struct decoder *in, double now)
{
    struct history *history = &title->item.history;
    in->failed |= decode_number(in) != FORMAT;
    history->used_at = fmin(decode_amount(in, STORED_MAX), now);
    history->stamp = decode_count(in, STORED_MAX);
    history->request = decode_count(in, STORED_MAX);
    history->gap = decode_count(in, STORED_MAX);
    history->plays = decode_count(in, STORED_MAX);
    history->uses = decode_count(in, STORED_MAX);
    title->heat.plays = decode_amount(in, STORED_MAX);
    title->heat.at = fmin(decode_amount(in, STORED_MAX), now);
    return !in->failed;
}

static bool decode_scores(const struct policy_type *type, struct item *item, struct decoder *in)
{
    size_t length = strlen(type->name) + 1;
    if ((size_t)(in->end - in->at) < length || memcmp(in->at, type->name, length) != 0)
        return false;
    in->at += length;
    uint64_t count = decode_count(in, ITEM_SCORES);
    for (size_t i = 0; i < ITEM_SCORES; i++)
        item->history.scores[i] = i < count ? decode_amount(in, STORED_MAX) : 0;
    if (type->load && !in->failed)
        type->load(item, in);
    return !in->failed;
}

static void load_scores(struct policy *policy, struct cache_title *title, struct decoder in,
                        double now)
{
    struct item *item = &title->item;
    bool has_history = decode_history(title, &in, now);
    if (!has_history) {
        item->history = (struct history){0};
        title->heat = (struct heat){0};
    }
    if (!has_history || !decode_scores(policy->type, item, &in))
        policy_adopt(policy, item);
    policy_replan(policy, item);
    policy->stamps = max_u64(policy->stamps, item->history.stamp);
    policy->requests = max_u64(policy->requests, item->history.request);
}

bool cache_restore(struct cache *cache, struct cache_title *title, const struct extents *held,
                   const void *scores, size_t length, double now)
{
    holding_clear(cache, title);
    if (!holding_reserve(cache) ||
        !extents_slice(&title->item.held, held, (struct extent){0, title->size}))
        return false;
    free(title->item.extra);
    title->item.extra = NULL;
    load_scores(cache->policy, title, decoder_over(scores, length), now);
    cache->holders += title->item.held.count > 0;
    holding_recount(cache, title);
    return true;
}

struct standing {
    struct cache_title *title;
    double value;
};

static int compare_standings(const void *left, const void *right)
{
    const struct standing *a = left, *b = right;
    if (a->value != b->value)
        return a->value < b->value ? -1 : 1;
    uint64_t a_stamp = a->title->item.history.stamp, b_stamp = b->title->item.history.stamp;
    return (a_stamp > b_stamp) - (a_stamp < b_stamp);
}

static struct standing standing_of(const struct cache *cache, struct cache_title *title, double now)
{
    const struct policy *policy = cache->policy;
    return (struct standing){title, policy->type->rank ? policy->type->rank(policy, &title->item)
                                                       : cache_title_value(cache, title, now)};
}

static void attach(struct cache *cache, struct cache_title *title)
{
    policy_attach(cache->policy, &title->item);
    holding_relist(cache, title);
}

void scores_order_titles(struct cache *cache, double now)
{
    struct standing *standings = calloc(cache->holders + 1, sizeof *standings);
    size_t count = 0;
    list_each (struct cache_title, title, &cache->titles, link) {
        if (!title->item.held.count || title->item.stored)
            continue;
        if (standings)
            standings[count++] = standing_of(cache, title, now);
        else
            attach(cache, title); /* out of order is better than out of reach */
    }
    if (standings)
        qsort(standings, count, sizeof *standings, compare_standings);
    for (size_t i = 0; i < count; i++)
        attach(cache, standings[i].title);
    free(standings);
}
