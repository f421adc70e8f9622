/* What goes, in this order:
 *
 *   1. the spare bytes of titles that are not hot, coolest first
 *   2. while hot titles have spare bytes: cold titles, and then those spare bytes
 *   3. what the policy names
 *
 * A title is hot while it is being played again and again, and cold if it was played at most once,
 * or not for a week. Each claim to room reaches only so far down the list. */
#include "cache/engine.h"

#include "replace/measures.h"

#define HOT_PLAYS 2.5 /* of heat: three plays within some hours, or three in two days for good */
#define COLD_AFTER (7 * 86400.0)
/* Spare bytes displace others only if this much hotter, so that equals do not take turns. */
#define SPARE_MARGIN 1.5

enum { PASSED_OVER_MAX = 64 };

static double heat_rank(double plays, double at)
{
    return decay_rank(plays, at, HEAT_HALF_LIFE);
}

static bool is_hot(const struct cache_title *title, double now)
{
    return title->heat.plays * decay(title->heat.at, now, HEAT_HALF_LIFE) >= HOT_PLAYS;
}

static bool is_cold(const struct cache_title *title, double now)
{
    return !title_was_replayed(title) || now - title->item.history.used_at > COLD_AFTER;
}

bool evict_favours(const struct cache *cache, const struct cache_title *title, double now)
{
    return title->item.plan && cache->keep_spare && !list_is_empty(&cache->once) &&
           is_hot(title, now);
}

static void report_drop(struct cache *cache, struct cache_title *title, struct extent within)
{
    if (cache->on_drop)
        cache->on_drop(cache->context, title->owner, within);
}

bool evict_title(struct cache *cache, struct cache_title *title)
{
    if (title->item.link.next) /* in a queue, these go next; the first was asked for last time */
        cache_prefetch(title_of(CONTAINER_OF(title->item.link.next->next, struct item, link)));
    struct extent hull = cache->on_drop ? extents_hull(&title->item.held) : EXTENT_ALL;
    holding_clear(cache, title);
    report_drop(cache, title, hull);
    return true;
}

/* Drops the held bytes of one grade `within`; false if there were none. */
static bool drop_grade(struct cache *cache, struct cache_title *title, enum grade grade,
                       struct extent within)
{
    struct extents bytes = {0};
    bool dropped = holding_select(title, grade, &title->item.held, within, &bytes) && bytes.count;
    if (dropped && grade == GRADE_STAGED && bytes.bytes == title->bytes[grade])
        evict_title(cache, title); /* the header goes with the last staged byte */
    else if (dropped && (dropped = holding_remove(cache, title, grade, &bytes)))
        report_drop(cache, title, extents_hull(&bytes));
    extents_free(&bytes);
    return dropped;
}

/* Where the last `need` held bytes of a grade begin. It looks back in steps that double, so the
 * cost follows `need` and not the title. */
static uint64_t find_cut(const struct cache_title *title, enum grade grade, struct extent within,
                         uint64_t need)
{
    struct extents bytes = {0};
    uint64_t cut = within.end;
    for (uint64_t step = need; need > 0 && cut > within.start; step += min_u64(step, title->size)) {
        uint64_t end = max_u64(item_held_end(&title->item, cut), within.start);
        cut = end - min_u64(step, end - within.start);
        if (!holding_select(title, grade, &title->item.held, (struct extent){cut, end}, &bytes))
            break;
        for (size_t i = bytes.count; i > 0 && need > 0; i--) {
            uint64_t taken = min_u64(need, extent_length(bytes.items[i - 1]));
            if ((need -= taken) == 0)
                cut = bytes.items[i - 1].end - taken;
        }
    }
    extents_free(&bytes);
    return cut;
}

static uint64_t window_start(const struct cache *cache, uint64_t offset)
{
    return offset - offset % cache->window;
}

/* From the end, and by whole windows, since the store rewrites any that loses a byte. */
static bool trim_spare(struct cache *cache, struct cache_title *title, uint64_t need)
{
    struct extent within = {0, title->spare_end};
    if (need < title->bytes[GRADE_SPARE])
        within.start = find_cut(title, GRADE_SPARE, within, need);
    if (cache->window != UINT64_MAX)
        within.start = window_start(cache, within.start);
    if (!drop_grade(cache, title, GRADE_SPARE, within))
        return false;
    title->spare_end = min_u64(title->spare_end, within.start);
    return true;
}

/* From the end, and by whole units. With no plan, windows stand in for them. */
static bool trim_staged(struct cache *cache, struct cache_title *title, struct extent within,
                        uint64_t need)
{
    uint64_t cut = find_cut(title, GRADE_STAGED, within, need);
    size_t unit = item_unit_at(&title->item, cut);
    within.start =
        title->item.plan ? item_units(&title->item, unit, unit).start : window_start(cache, cut);
    return drop_grade(cache, title, GRADE_STAGED, within);
}

static bool take_from(struct cache *cache, struct victim victim, uint64_t need)
{
    struct cache_title *title = title_of(victim.item);
    if (!title)
        return false;
    if (title->bytes[GRADE_SPARE] && trim_spare(cache, title, need))
        return true;
    if (!cache->policy->type->trims)
        return evict_title(cache, title);
    bool is_part = victim.within.start > 0 || victim.within.end < title->size;
    if (is_part && trim_staged(cache, title, victim.within, need))
        return true;
    return (need < title->bytes[GRADE_STAGED] && trim_staged(cache, title, EXTENT_ALL, need)) ||
           evict_title(cache, title);
}

static struct cache_title *spare_holder(const struct heap_link *node)
{
    return CONTAINER_OF(node, struct cache_title, spare_node);
}

static bool is_unpinned(const struct heap_link *node)
{
    return !spare_holder(node)->item.locks;
}

/* Takes spare bytes from the coolest title below a rank, and from a pinned one only as a last
 * resort. */
static bool take_spare(struct cache *cache, double below, uint64_t need)
{
    if (!cache->spare.count || cache->spare.entries[0].rank >= below)
        return false;
    const struct heap_entry *entry = heap_least(&cache->spare, is_unpinned);
    if (!entry || entry->rank >= below)
        entry = &cache->spare.entries[0];
    return trim_spare(cache, spare_holder(entry->link), need);
}

/* The policy's victim if that is cold, or else the oldest title that was played once. */
static bool take_cold(struct cache *cache, uint64_t need, double now)
{
    struct victim victim = policy_victim(cache->policy, need, now);
    if (victim.item && is_cold(title_of(victim.item), now))
        return take_from(cache, victim, need);
    list_each (struct cache_title, title, &cache->once, once_link) {
        if (!title->item.locks)
            return take_from(cache, victim_whole(&title->item), need);
    }
    return false;
}

/* The policy's first victim that is not a hot title with spare bytes. */
static struct victim victim_sparing_hot(struct cache *cache, uint64_t need, double now)
{
    struct item *passed[PASSED_OVER_MAX];
    size_t count = 0;
    struct victim victim = policy_victim(cache->policy, need, now);
    while (victim.item && title_of(victim.item)->bytes[GRADE_SPARE] &&
           is_hot(title_of(victim.item), now)) {
        (passed[count++] = victim.item)->locks++;
        victim =
            count < PASSED_OVER_MAX ? policy_victim(cache->policy, need, now) : victim_whole(NULL);
    }
    while (count > 0)
        passed[--count]->locks--;
    return victim;
}

static bool outranks_hot_spare(const struct cache_title *title)
{
    return !title || title->demands || title_was_replayed(title);
}

static bool evict_for_spare(struct cache *cache, const struct cache_title *title, uint64_t need,
                            double now)
{
    double cooler = heat_rank(title->heat.plays / SPARE_MARGIN, title->heat.at);
    if (!is_hot(title, now))
        return take_spare(cache, cooler, need);
    double not_hot = fmin(heat_rank(HOT_PLAYS, now), heat_rank(title->heat.plays, title->heat.at));
    return take_spare(cache, not_hot, need) || take_cold(cache, need, now) ||
           take_spare(cache, cooler, need);
}

bool evict_some(struct cache *cache, const struct cache_title *title, enum claim claim,
                uint64_t need, double now)
{
    if (claim == CLAIM_SPARE)
        return evict_for_spare(cache, title, need, now);
    if (cache->spare.count && take_spare(cache, heat_rank(HOT_PLAYS, now), need))
        return true;
    if (claim == CLAIM_UNPLANNED)
        return false;
    if (!cache->spare.count)
        return take_from(cache, policy_victim(cache->policy, need, now), need);
    return take_cold(cache, need, now) ||
           (outranks_hot_spare(title) && take_spare(cache, INFINITY, need)) ||
           take_from(cache, victim_sparing_hot(cache, need, now), need);
}

struct item *evict_foresee(struct cache *cache, const struct cache_title *title, double now)
{
    if (cache->spare.count &&
        (outranks_hot_spare(title) || cache->spare.entries[0].rank < heat_rank(HOT_PLAYS, now)))
        return NULL;
    return victim_sparing_hot(cache, 1, now).item;
}

bool evict_holder(struct cache *cache, const struct cache_title *title, double now)
{
    struct victim victim = victim_sparing_hot(cache, 1, now);
    if (!victim.item && outranks_hot_spare(title))
        victim = policy_victim(cache->policy, 1, now);
    return victim.item && evict_title(cache, title_of(victim.item));
}

void evict_excess(struct cache *cache, double now)
{
    while (cache->holders > cache->max_titles && evict_holder(cache, NULL, now))
        continue;
    while (cache->footprint > cache->capacity &&
           evict_some(cache, NULL, CLAIM_STAGED, cache->footprint - cache->capacity, now))
        continue;
}

void evict_unwanted_spare(struct cache *cache, struct cache_title *title)
{
    if (!cache->keep_spare && !title->awaits_plan && title->bytes[GRADE_SPARE])
        drop_grade(cache, title, GRADE_SPARE, EXTENT_ALL);
}
