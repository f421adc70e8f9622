/* What holds under every policy, whatever happens in whichever order. */
#include "rig.h"

#include "replace/policy.h"

#include <math.h>

enum { TITLES = 12, STEPS = 500 };

struct actor {
    struct frame_table frames; /* empty for a plain object */
    struct cache_play *play;   /* it is pinned while there is one */
    struct extents held;       /* before this step */
};

struct world {
    struct rig rig;
    struct random random;
    struct actor actors[TITLES];
    uint64_t sizes[TITLES];
    struct extents dropped; /* the union of what this step reported, for any title */
    size_t subject;         /* the title that this step is about */
    struct extent offered;  /* to the subject */
    bool subject_may_lose;  /* without a report, and though it is pinned */
    uint64_t digest, losses;
};

static uint64_t below(struct world *world, uint64_t bound)
{
    return random_below(&world->random, bound);
}

static void note_drop(void *context, void *owner, struct extent within)
{
    (void)owner;
    extents_add(&((struct world *)context)->dropped, within);
}

static void make_title(struct world *world, size_t index)
{
    struct frame_table *table = &world->actors[index].frames;
    uint64_t offset = below(world, 3) ? below(world, 200) : 0;
    for (uint64_t i = 0, count = index % 4 ? 1 + below(world, 40) : 0; i < count; i++) {
        uint32_t size = 1 + (uint32_t)below(world, i / 8 % 2 ? 250 : 60);
        frames_append(table, (struct frame){offset, (double)i / 2, size, i % 3 == 0});
        offset += size;
    }
    table->file_size = world->sizes[index] = offset + below(world, table->count ? 100 : 2000);
    object(&world->rig, (char)('A' + index), table->file_size);
}

static void make_plan(struct world *world, size_t index)
{
    struct plan_terms terms = {below(world, 4), below(world, 2), 8 * (50 + below(world, 400)),
                               .start_delay = 0.5, .read_ahead = 20};
    if (world->actors[index].frames.count)
        replan(&world->rig, (char)('A' + index), plan_make(&world->actors[index].frames, &terms));
}

static struct extent some_range(struct world *world)
{
    uint64_t start = below(world, world->sizes[world->subject] + 1);
    return below(world, 2) ? EXTENT_ALL : (struct extent){start, start + below(world, 1500)};
}

static void end_play(struct world *world, size_t index)
{
    struct rig *rig = &world->rig;
    if (!world->actors[index].play)
        return;
    cache_play_end(rig->cache, world->actors[index].play, rig->now);
    world->actors[index].play = NULL;
    cache_unpin(rig->cache, rig->titles[index], rig->now);
}

static void do_play(struct world *world, struct cache_title *title)
{
    struct rig *rig = &world->rig;
    struct actor *actor = &world->actors[world->subject];
    if (!actor->play) {
        cache_pin(rig->cache, title);
        actor->play = cache_play_begin(rig->cache, title, rig->now);
    }
    world->offered = some_range(world);
    assert_int_equal(cache_play_range(rig->cache, actor->play, world->offered, rig->now),
                     extents_bytes_within(&actor->held, world->offered));
    cache_offer_range(rig->cache, title, world->offered, rig->now);
    if (below(world, 4))
        end_play(world, world->subject);
}

static void do_request(struct world *world, struct cache_title *title)
{
    world->offered = EXTENT_ALL;
    assert_int_equal(cache_request(world->rig.cache, title, world->rig.now),
                     world->actors[world->subject].held.bytes);
}

static void do_demand(struct world *world, struct cache_title *title)
{
    cache_demand_begin(world->rig.cache, title, world->rig.now);
    cache_offer_range(world->rig.cache, title, world->offered = some_range(world), world->rig.now);
    cache_demand_end(world->rig.cache, title);
}

static void do_forget(struct world *world, struct cache_title *title)
{
    struct extents lost = {0};
    extents_add(&lost, some_range(world));
    cache_forget(world->rig.cache, title, &lost);
    assert_int_equal(extents_bytes_shared(cache_held(title), &lost), 0);
    extents_free(&lost);
    world->subject_may_lose = true;
}

static void do_replace(struct world *world, struct cache_title *title)
{
    end_play(world, world->subject);
    cache_hint_update(world->rig.cache, title, world->rig.now);
    cache_remove(world->rig.cache, title);
    world->rig.titles[world->subject] = NULL;
    frames_free(&world->actors[world->subject].frames);
    plan_free(world->rig.plans[world->subject]);
    world->rig.plans[world->subject] = NULL;
    make_title(world, world->subject);
    make_plan(world, world->subject);
    world->subject_may_lose = true;
}

static void do_plan(struct world *world, struct cache_title *title)
{
    if (below(world, 4))
        make_plan(world, world->subject);
    else if (world->actors[world->subject].frames.count)
        cache_await_plan(world->rig.cache, title);
}

static void do_hint(struct world *world, struct cache_title *title)
{
    struct rig *rig = &world->rig;
    cache_hint_cost(rig->cache, title, (double)below(world, 5), (double)below(world, 3) - 1);
    cache_hint_expiry(rig->cache, title, rig->now + (double)below(world, 100));
    cache_hint_next_use(rig->cache, title, below(world, 1000));
}

/* Part of the time, by way of another policy. */
static void do_configure(struct world *world, struct cache_title *title)
{
    (void)title;
    struct cache_config *config = &world->rig.config, own = *config;
    if (!below(world, 4)) {
        size_t count = 1;
        while (policy_types[count])
            count++;
        config->policy = policy_types[below(world, count)]->name;
        config->policy_options = NULL;
        reconfigure(&world->rig);
        *config = own;
    }
    config->keep_spare = below(world, 3);
    config->max_titles = below(world, 4) ? 0 : 1 + below(world, TITLES);
    resize(&world->rig, below(world, 12000));
}

static void do_restart(struct world *world, struct cache_title *title)
{
    (void)title;
    for (size_t i = 0; i < TITLES; i++)
        end_play(world, i);
    restart(&world->rig, world->sizes);
}

static struct cache_usage count_by_hand(const struct world *world, size_t index)
{
    const struct cache_config *config = &world->rig.config;
    const struct plan *plan = world->rig.plans[index];
    const struct extents *held = cache_held(world->rig.titles[index]);
    struct cache_usage usage = {.footprint = config->window ? 0 : held->bytes};
    usage.header = plan ? extents_bytes_shared(held, &plan->header) : 0;
    usage.staged = plan ? extents_bytes_shared(held, &plan->staged) : held->bytes;
    usage.spare = held->bytes - usage.header - usage.staged;
    for (uint64_t at = 0; config->window && at < world->sizes[index]; at += config->window) {
        struct extent window = {at, at + config->window};
        usage.footprint += round_up(extents_bytes_within(held, window), config->block);
    }
    return usage;
}

/* It gains only what it was offered, and what it loses is reported and was not in use. */
static void check_change(struct world *world, size_t index)
{
    struct actor *actor = &world->actors[index];
    const struct plan *plan = world->rig.plans[index];
    const struct extents *held = cache_held(world->rig.titles[index]);
    struct extents change = {0};
    extents_unite(&change, held);
    extents_subtract(&change, &actor->held);
    struct extent offered = index == world->subject ? world->offered : (struct extent){0};
    offered.end = min_u64(offered.end, world->sizes[index]);
    assert_int_equal(extents_bytes_within(&change, offered), change.bytes);

    extents_slice(&change, &actor->held, EXTENT_ALL);
    extents_subtract(&change, held);
    if (change.count && !(index == world->subject && world->subject_may_lose)) {
        world->losses++;
        assert_int_equal(extents_bytes_shared(&change, &world->dropped), change.bytes);
        assert_true(!actor->play || (plan && !extents_bytes_shared(&change, &plan->staged) &&
                                     !extents_bytes_shared(&change, &plan->header)));
    }
    extents_free(&change);
    extents_slice(&actor->held, held, EXTENT_ALL);
}

static void check(struct world *world)
{
    struct rig *rig = &world->rig;
    struct cache_usage total = {0};
    size_t holder_count = 0, unpinned = 0;
    for (size_t i = 0; i < TITLES; i++) {
        struct cache_usage expected = count_by_hand(world, i),
                           usage = usage_of(rig, (char)('A' + i));
        assert_memory_equal(&usage, &expected, sizeof usage);
        total = (struct cache_usage){total.header + usage.header, total.staged + usage.staged,
                                     total.spare + usage.spare, total.footprint + usage.footprint};
        holder_count += usage.footprint > 0;
        unpinned += usage.footprint && !world->actors[i].play;
        assert_false(isnan(value_of(rig, (char)('A' + i))));
        check_change(world, i);
        world->digest = world->digest * 31 + usage.footprint;
    }
    struct cache_usage usage = cache_usage(rig->cache);
    assert_memory_equal(&usage, &total, sizeof usage);
    /* Only pins can keep it above its limits. */
    assert_true(usage.footprint <= rig->config.capacity || (!unpinned && !usage.spare));
    assert_true(!rig->config.max_titles || holder_count <= rig->config.max_titles || !unpinned);
}

static void step(struct world *world)
{
    static void (*const deeds[])(struct world *, struct cache_title *) = {
        do_demand, do_forget, do_replace, do_plan, do_plan, do_hint, do_configure, do_restart};
    world->subject = min_u64(below(world, TITLES), below(world, TITLES + 4));
    world->offered = (struct extent){0};
    world->subject_may_lose = false;
    extents_clear(&world->dropped);
    world->rig.now += below(world, 50) ? (double)below(world, 10) : 3 * DAY;
    struct cache_title *title = world->rig.titles[world->subject];
    uint64_t draw = below(world, 4 * COUNT_OF(deeds));
    (draw < COUNT_OF(deeds) ? deeds[draw] : draw % 3 ? do_play : do_request)(world, title);
    check(world);
}

/* Returns a digest of all that was held on the way. */
static uint64_t live(const char *policy, const char *options, uint64_t seed)
{
    struct world world = {.random = {seed}};
    world.rig = RIG(policy, .policy_options = options, .capacity = 8000, .keep_spare = true,
                    .window = seed % 2 * 700, .block = seed % 2 * 64, .seed = seed,
                    .on_drop = note_drop, .context = &world);
    for (size_t i = 0; i < TITLES; i++) {
        make_title(&world, i);
        make_plan(&world, i);
    }
    for (int i = 0; i < STEPS; i++)
        step(&world);
    assert_true(world.losses > 0);
    for (size_t i = 0; i < TITLES; i++) {
        end_play(&world, i);
        frames_free(&world.actors[i].frames);
        extents_free(&world.actors[i].held);
    }
    rig_close(&world.rig);
    extents_free(&world.dropped);
    return world.digest;
}

/* WEIR_SEEDS asks for a longer run. */
static void keeps_its_books(const struct policy_type *type)
{
    const char *asked = getenv("WEIR_SEEDS");
    uint64_t first = (uint64_t)type->summary[7] * strlen(type->summary); /* each has its own */
    for (uint64_t seed = first; seed < first + (asked ? strtoull(asked, NULL, 10) : 4); seed++) {
        live(type->name, NULL, seed);
        if (!type->trims)
            live(type->name, seed % 3 ? "victim-cache=on" : "admit=profit,victim-cache=on", seed);
    }
    assert_int_equal(live(type->name, NULL, 1), live(type->name, NULL, 1));
}

static void serves_a_lesson_from_the_cache(const struct policy_type *type)
{
    if (type->needs_future)
        return;
    struct rig rig =
        RIG(type->name, .capacity = 16 * KIB, .window = 4000, .block = 128, .keep_spare = true);
    play(&rig, "ABCDEFGHIJ");
    replan(&rig, 'Z', plan_with_front(FRONT / 4));
    play(&rig, "ZZZZ");
    for (const char *other = "KLMNOP"; *other; other++)
        assert_int_equal(play(&rig, (char[]){*other, 'Z', '\0'}), 0);
    rig_close(&rig);
}

static void keeps_scores_across_a_restart(const struct policy_type *type)
{
    struct rig rig = RIG(type->name, .capacity = 3 * PLANNED);
    play(&rig, "ABABACA");
    double before[] = {value_of(&rig, 'A'), value_of(&rig, 'B'), value_of(&rig, 'C')};
    restart(&rig, NULL);
    for (size_t i = 0; i < COUNT_OF(before); i++) {
        assert_true(value_of(&rig, (char)('A' + i)) == before[i]);
        assert_picture(&rig, (char)('A' + i), "++++++++++");
    }
    rig_close(&rig);
}

static void survives_damaged_scores(const struct policy_type *type)
{
    struct random random = {1};
    for (int round = 0; round < 200; round++) {
        struct rig rig = RIG(type->name, .capacity = 2 * PLANNED);
        play(&rig, "AABA");
        struct text scores = {0};
        cache_save_scores(rig.cache, video(&rig, 'A'), &scores);
        scores.data[random_below(&random, scores.length)] = (char)random_next(&random);
        size_t length = round % 4 ? scores.length : random_below(&random, scores.length);
        assert_true(cache_restore(rig.cache, video(&rig, 'C'), cache_held(video(&rig, 'A')),
                                  scores.data, length, rig.now));
        cache_finish_restore(rig.cache, rig.now);
        play(&rig, "CDC");
        assert_in_range(cache_usage(rig.cache).footprint, 1, 2 * PLANNED);
        resize(&rig, 0);
        assert_holds(&rig, "");
        text_free(&scores);
        rig_close(&rig);
    }
}

static void keeps_the_contract(void **state)
{
    keeps_its_books(*state);
    serves_a_lesson_from_the_cache(*state);
    keeps_scores_across_a_restart(*state);
    survives_damaged_scores(*state);
}

int main(void)
{
    struct CMUnitTest tests[64];
    size_t count = 0;
    for (; policy_types[count] && count < COUNT_OF(tests); count++)
        tests[count] = (struct CMUnitTest){policy_types[count]->name, keeps_the_contract,
                                           .initial_state = (void *)policy_types[count]};
    return _cmocka_run_group_tests("contract", tests, count, NULL, NULL);
}
