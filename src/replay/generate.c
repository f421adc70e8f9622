#include "replay/generate.h"

#include "base/bisect.h"
#include "base/random.h"

#include <math.h>
#include <stdlib.h>

#define DAY 86400.0

struct generator {
    struct workload *workload;
    const struct recipe *recipe;
    struct random random;
    struct cut *sources; /* each a whole file */
    size_t source_count;
};

static double between(struct generator *generator, double low, double high)
{
    return low + (high - low) * random_fraction(&generator->random);
}

/* Picks an index, given the running sums of their weights. */
static size_t pick(struct generator *generator, const double *sums, size_t count)
{
    double point = between(generator, 0, sums[count - 1]);
    return bisect_last(i, count, sums[i - 1] <= point);
}

static bool can_seek(const struct cut *source)
{
    return cut_key_before(source, source->count - 1) > 0;
}

/* Without key frames oc-seek is plain OC, which would flatter it. */
static void prefer_seekable(struct generator *generator, struct text *notes)
{
    size_t kept = 0;
    for (size_t i = 0; i < generator->source_count; i++) {
        if (can_seek(&generator->sources[i]))
            generator->sources[kept++] = generator->sources[i];
    }
    if (!kept || kept == generator->source_count)
        return;
    text_printf(notes, "no titles are cut from the %zu traces that mark no key frames\n",
                generator->source_count - kept);
    generator->source_count = kept;
}

static bool read_sources(struct generator *generator, struct shelf *shelf, struct failure *failure)
{
    struct failure first = {""};
    size_t unread = 0;
    for (size_t i = 0; i < shelf->count; i++) {
        struct frame_table table;
        struct failure reason;
        bool loaded = shelf_read(shelf, &shelf->files[i], &table, &reason);
        if (loaded && !frames_mean_rate(&table)) {
            frames_free(&table);
            loaded = fail(&reason, "%s has no bit rate", shelf->files[i].path);
        }
        if (!loaded) {
            first = unread++ ? first : reason;
            continue;
        }
        const struct frame_table *kept = workload_keep(generator->workload, &table, failure);
        if (!kept)
            return false;
        struct cut whole = {kept->frames, kept->count, .scale = 1};
        generator->sources[generator->source_count++] = whole;
        if (!generator->recipe->titles &&
            !workload_add_cut(generator->workload, whole, kept->file_size, failure))
            return false;
    }
    if (!generator->source_count)
        return fail(failure, "%s", first.text);
    if (unread)
        text_printf(shelf->notes, "%zu of the files left out, first because %s\n", unread,
                    first.text);
    return true;
}

static uint32_t largest_frame(const struct cut *cut)
{
    uint32_t largest = 0;
    for (size_t i = 0; i < cut->count; i++)
        largest = cut->frames[i].size > largest ? cut->frames[i].size : largest;
    return largest;
}

/* From a key frame chosen at random, scaled to a mean rate chosen at random. */
static bool cut_title(struct generator *generator, const struct cut *source,
                      struct failure *failure)
{
    const struct recipe *recipe = generator->recipe;
    double length = recipe->title_length * between(generator, 0.5, 1.5);
    double start = between(generator, 0, fmax(cut_duration(source) - length, 0));
    double spread = between(generator, -recipe->rate_spread, recipe->rate_spread);
    size_t first = cut_frame_at_time(source, start);
    first = can_seek(source) ? cut_key_before(source, first) : first;
    struct cut cut = {source->frames + first, source->count - first, source->frames[first].offset,
                      1};
    cut.count = min_u64(max_u64(cut_frame_at_time(&cut, length), 2), cut.count);

    double bytes = (double)recipe->title_rate / 8 * (1 + spread) * cut_duration(&cut);
    cut.scale = fmax(bytes, 1) / (double)max_u64(cut_end(&cut, cut.count - 1), 1);
    if (fmin(bytes, cut.scale * largest_frame(&cut)) >= UINT32_MAX - 1)
        return fail(failure, "at this rate a title would have a frame of 4 GiB or more");
    return workload_add_cut(generator->workload, cut, cut_end(&cut, cut.count - 1), failure);
}

/* Each second of the sources is as likely to be used as any other. */
static bool cut_titles(struct generator *generator, struct failure *failure)
{
    double *sums = malloc(generator->source_count * sizeof *sums);
    if (!sums)
        return fail(failure, "out of memory");
    for (size_t i = 0; i < generator->source_count; i++)
        sums[i] = (i ? sums[i - 1] : 0) + cut_duration(&generator->sources[i]);
    bool done = true;
    for (uint64_t i = 0; done && i < generator->recipe->titles; i++) {
        size_t source = pick(generator, sums, generator->source_count);
        done = cut_title(generator, &generator->sources[source], failure);
    }
    free(sums);
    return done;
}

static void trade_ranks(struct generator *generator, uint32_t *ranked, size_t one, size_t count)
{
    size_t other = random_below(&generator->random, count);
    uint32_t title = ranked[one];
    ranked[one] = ranked[other];
    ranked[other] = title;
}

/* Of those who stop early, half are gone within the first quarter of what was left. */
static struct request make_play(struct generator *generator, uint32_t title, double time)
{
    const struct recipe *recipe = generator->recipe;
    double duration = cut_duration(&generator->workload->cuts[title]);
    double start = between(generator, 0, duration), stay = between(generator, 0, 1);
    start = between(generator, 0, 1) < recipe->seeks ? start : 0;
    bool stops = between(generator, 0, 1) < recipe->stops;
    double seconds = stops ? fmax(stay * stay * (duration - start), 1) : 0;
    return (struct request){time, title, (float)start, .seconds = (float)seconds};
}

static bool add_plays(struct generator *generator, double *sums, uint32_t *ranked,
                      struct failure *failure)
{
    const struct recipe *recipe = generator->recipe;
    size_t count = generator->workload->count;
    for (size_t i = 0; i < count; i++) {
        sums[i] = (i ? sums[i - 1] : 0) + pow((double)i + 1, -recipe->zipf);
        ranked[i] = (uint32_t)i;
        char folder[] = {'/', (char)('0' + i % 10), '/', '\0'}; /* they lie in ten, by turns */
        workload_classify(generator->workload, i, folder);
        trade_ranks(generator, ranked, i, i + 1);
    }
    double time = 0, trades_owed = 0;
    for (uint64_t play = 0; play < recipe->plays; play++) {
        double gap =
            -(recipe->gap > 0 ? recipe->gap : USUAL_PLAY_GAP) * log1p(-between(generator, 0, 1));
        time += gap;
        trades_owed += fmin(recipe->drift * gap / DAY, 2) * (double)count / 2;
        size_t trades = (size_t)trades_owed;
        trades_owed -= (double)trades;
        while (trades-- > 0)
            trade_ranks(generator, ranked, random_below(&generator->random, count), count);
        uint32_t title = ranked[pick(generator, sums, count)];
        if (!workload_add_request(generator->workload, make_play(generator, title, time), failure))
            return false;
    }
    return true;
}

static bool generate_plays(struct generator *generator, struct failure *failure)
{
    double *sums = calloc(generator->workload->count, sizeof *sums);
    uint32_t *ranked = calloc(generator->workload->count, sizeof *ranked);
    bool done = sums && ranked ? add_plays(generator, sums, ranked, failure)
                               : fail(failure, "out of memory");
    free(sums);
    free(ranked);
    return done;
}

bool generate_workload(struct workload *workload, struct shelf *shelf, const struct recipe *recipe,
                       struct failure *failure)
{
    struct generator generator = {workload, recipe, .random = {recipe->seed}};
    generator.sources = calloc(shelf->count, sizeof *generator.sources);
    if (!generator.sources)
        return fail(failure, "out of memory");
    bool done = read_sources(&generator, shelf, failure);
    if (done && recipe->titles) {
        prefer_seekable(&generator, shelf->notes);
        done = cut_titles(&generator, failure);
    }
    done = done && generate_plays(&generator, failure);
    free(generator.sources);
    return done;
}
