/* An offer is taken a grade at a time, header first, each as far as room can be made for it. */
#include "cache/engine.h"

/* Room to leave for the title's better grades, which would only push these bytes out again or, if
 * the header comes last, find no room. */
static uint64_t room_to_leave(const struct cache *cache, const struct cache_title *title,
                              enum grade grade)
{
    uint64_t lack = 0;
    for (enum grade better = GRADE_HEADER; better < grade; better++)
        lack += holding_lack(title, better);
    return title->awaits_plan ? 0 : round_up(lack, cache->block);
}

static enum claim claim_of(const struct cache_title *title, enum grade grade)
{
    if (title->awaits_plan && (grade == GRADE_SPARE || !title->item.plan))
        return CLAIM_UNPLANNED;
    return grade == GRADE_SPARE ? CLAIM_SPARE : CLAIM_STAGED;
}

/* Asked once, when a title that holds nothing is offered bytes, and for the whole of its plan. */
static bool admit(struct cache *cache, struct cache_title *title, double now)
{
    bool displaces = claim_of(title, GRADE_STAGED) == CLAIM_STAGED;
    bool crowded = cache->holders >= cache->max_titles;
    uint64_t at_hand = cache_room(cache) + cache->bytes[GRADE_SPARE];
    uint64_t need = max_u64(crowded, title->item.size - min_u64(title->item.size, at_hand));
    bool competes = displaces && !evict_favours(cache, title, now);
    if (!title->demands && !policy_admits(cache->policy, &title->item, competes ? need : 0, now))
        return false;
    while (cache->holders >= cache->max_titles) {
        if (!displaces || !evict_holder(cache, title, now))
            return false;
    }
    return true;
}

/* Lets the policy strike out bytes that are worth less than what would go for them next. */
static void sift(struct cache *cache, struct cache_title *title, enum grade grade,
                 struct extents *bytes, double now)
{
    struct policy *policy = cache->policy;
    if (!policy->type->sift || claim_of(title, grade) != CLAIM_STAGED || title->demands)
        return;
    const struct item *rival = evict_foresee(cache, title, now);
    if (rival)
        policy->type->sift(policy, &title->item, grade == GRADE_HEADER, rival, bytes);
}

/* Evicts until those of the bytes that are worth it fit, with `margin` to spare; false if they do
 * not, or there are none. */
static bool make_room(struct cache *cache, struct cache_title *title, enum grade grade,
                      struct extents *bytes, uint64_t margin, double now)
{
    uint64_t growth = holding_growth(cache, title, bytes);
    while (bytes->count && cache->footprint + growth + margin > cache->capacity) {
        uint64_t own = title->item.held.bytes, wanted = bytes->bytes;
        uint64_t need = cache->footprint + growth + margin - cache->capacity;
        sift(cache, title, grade, bytes, now);
        if (bytes->bytes == wanted && !evict_some(cache, title, claim_of(title, grade), need, now))
            return false;
        /* Its own spare bytes may have shared a block with these. */
        if (bytes->bytes != wanted || title->item.held.bytes != own)
            growth = holding_growth(cache, title, bytes);
    }
    return bytes->count;
}

/* Spares a full cache the work of listing spare bytes that it cannot take. */
static bool may_take_spare(struct cache *cache, struct cache_title *title, double now)
{
    if (!title->item.plan || !(cache->keep_spare || title->awaits_plan))
        return false;
    uint64_t wanted = cache->footprint + room_to_leave(cache, title, GRADE_SPARE);
    bool may_fill_a_block = cache->block > 1 && cache->footprint <= cache->capacity;
    return wanted < cache->capacity || may_fill_a_block ||
           evict_some(cache, title, claim_of(title, GRADE_SPARE), 1, now);
}

static void take_grade(struct cache *cache, struct cache_title *title, enum grade grade,
                       const struct extents *fresh, double now)
{
    if (grade == GRADE_SPARE ? !may_take_spare(cache, title, now) : !holding_lack(title, grade))
        return;
    struct extents bytes = {0};
    if (holding_select(title, grade, fresh, EXTENT_ALL, &bytes) && bytes.count) {
        uint64_t margin = room_to_leave(cache, title, grade);
        if (!make_room(cache, title, grade, &bytes, margin, now))
            holding_fit(cache, title, &bytes,
                        cache_room(cache) - min_u64(cache_room(cache), margin));
        holding_add(cache, title, grade, &bytes, now);
    }
    extents_free(&bytes);
}

void cache_offer(struct cache *cache, struct cache_title *title, const struct extents *bytes,
                 double now)
{
    struct extents fresh = {0};
    title->item.locks++;
    if (extents_slice(&fresh, bytes, (struct extent){0, title->size}) &&
        extents_subtract(&fresh, &title->item.held) && fresh.count &&
        (title->item.held.count || admit(cache, title, now))) {
        for (enum grade grade = GRADE_HEADER; grade < GRADE_COUNT; grade++)
            take_grade(cache, title, grade, &fresh, now);
    }
    title->item.locks--;
    extents_free(&fresh);
}

void cache_offer_range(struct cache *cache, struct cache_title *title, struct extent range,
                       double now)
{
    struct extents bytes = set_of(&range);
    cache_offer(cache, title, &bytes, now);
}

void offer_object(struct cache *cache, struct cache_title *title, double now)
{
    struct extent all = {0, title->size};
    struct extents bytes = set_of(&all);
    if (holding_growth(cache, title, &bytes) <= cache->capacity && admit(cache, title, now) &&
        make_room(cache, title, GRADE_STAGED, &bytes, 0, now))
        holding_add(cache, title, GRADE_STAGED, &bytes, now);
}

void cache_demand_begin(struct cache *cache, struct cache_title *title, double now)
{
    title->demands++;
    policy_touch(cache->policy, &title->item, now);
}

void cache_demand_end(struct cache *cache, struct cache_title *title)
{
    (void)cache;
    title->demands--;
}

void cache_forget(struct cache *cache, struct cache_title *title, const struct extents *bytes)
{
    struct extents lost = {0};
    bool done = true;
    for (enum grade grade = GRADE_HEADER; done && grade < GRADE_COUNT; grade++)
        done = holding_select(title, grade, bytes, EXTENT_ALL, &lost) &&
               extents_intersect(&lost, &title->item.held) &&
               holding_remove(cache, title, grade, &lost);
    extents_free(&lost);
    /* Bytes that are gone must never count as held, so without memory all of them go. */
    if (!done && title->item.held.count)
        evict_title(cache, title);
}

void cache_forget_all(struct cache *cache, struct cache_title *title)
{
    holding_clear(cache, title);
}
