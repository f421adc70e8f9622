#include "replace/worth.h"

#include <math.h>

/* A title's own viewing counts for as much as that of all titles after this many plays. Before
 * anything is known, every play reads everything, and some seek. */
#define TRUST_PLAYS 100
#define PRESUMED_SEEKS (0.25 / SECTIONS)

#define SEEK_SECONDS 60.0 /* for which a play needs the seek tier, after it lands */

#define RECENT_PLAYS 4096 /* at which the counts are halved */
#define STORED_COUNT_MAX 1e9

void viewing_add(struct viewing *sum, const struct viewing *more)
{
    float kept = sum->plays >= RECENT_PLAYS ? 0.5F : 1;
    sum->plays = kept * sum->plays + more->plays;
    for (size_t i = 0; i < SECTIONS; i++) {
        sum->reads[i] = kept * sum->reads[i] + more->reads[i];
        sum->seeks[i] = kept * sum->seeks[i] + more->seeks[i];
    }
}

void viewing_save(const struct viewing *viewing, struct text *out)
{
    encode_real(out, viewing->plays);
    for (size_t i = 0; i < SECTIONS; i++) {
        encode_real(out, viewing->reads[i]);
        encode_real(out, viewing->seeks[i]);
    }
}

void viewing_load(struct viewing *viewing, struct decoder *in)
{
    viewing->plays = (float)decode_amount(in, STORED_COUNT_MAX);
    for (size_t i = 0; i < SECTIONS; i++) {
        viewing->reads[i] = (float)decode_amount(in, STORED_COUNT_MAX);
        viewing->seeks[i] = (float)decode_amount(in, STORED_COUNT_MAX);
    }
}

/* Per play. The entries past the last section are zero. */
struct habits {
    double reads[SECTIONS + 1], seeks[SECTIONS + 1];
};

static double blend(double count, double plays, double presumed)
{
    return (count + TRUST_PLAYS * presumed) / (plays + TRUST_PLAYS);
}

static struct habits habits_of(const struct viewing *own, const struct viewing *general)
{
    struct habits habits = {0};
    for (size_t i = 0; i < SECTIONS; i++) {
        double reads = blend(general->reads[i], general->plays, 1);
        double seeks = blend(general->seeks[i], general->plays, PRESUMED_SEEKS);
        habits.reads[i] = blend(own->reads[i], own->plays, reads);
        habits.seeks[i] = blend(own->seeks[i], own->plays, seeks);
    }
    return habits;
}

/* Sections, from `first` on, that stand or fall together. */
struct pool {
    size_t first;
    double gain, bytes;
};

/* A play is saved from stalling only by the last section that it needs, together with all before
 * it. So a section that gains more per byte than the one before is pooled with that. */
static void estimate_play_tier(const struct portions *portions, const struct habits *habits,
                               double penalty, float worth[SECTIONS][TIER_COUNT])
{
    struct pool pools[SECTIONS];
    size_t count = 0;
    double leavers = 0;
    for (size_t i = SECTIONS; i-- > 0;) {
        leavers += habits->reads[i] + habits->seeks[i + 1] - habits->reads[i + 1];
        double bytes = (double)portions->sections[i].tiers[TIER_PLAY].bytes;
        if (bytes == 0)
            continue;
        struct pool pool = {i, habits->reads[i] * bytes + penalty * fmax(leavers, 0), bytes};
        for (; count && pools[count - 1].gain * pool.bytes >= pool.gain * pools[count - 1].bytes;
             count--) {
            pool.gain += pools[count - 1].gain;
            pool.bytes += pools[count - 1].bytes;
        }
        pools[count++] = pool;
        leavers = 0;
    }
    for (size_t i = 0; i < SECTIONS; i++) {
        count -= count > 1 && pools[count - 2].first == i;
        worth[i][TIER_PLAY] = count ? (float)(pools[count - 1].gain / pools[count - 1].bytes) : 1;
    }
}

/* A play that lands in the section needs these bytes until it has built up a lead, and stalls
 * without them the more surely, the more of the groups have some. */
static double seek_worth(const struct section *section, double seconds, double seeks,
                         double penalty)
{
    const struct portion *portion = &section->tiers[TIER_SEEK];
    if (!portion->bytes)
        return 0;
    double stall_odds = portion->units / (double)(section->end_unit - section->first_unit);
    return seeks *
           (SEEK_SECONDS / fmax(seconds, 1) + penalty * stall_odds / (double)portion->bytes);
}

void worth_estimate(const struct portions *portions, const struct plan *plan,
                    const struct viewing *own, const struct viewing *general, double penalty,
                    float worth[SECTIONS][TIER_COUNT])
{
    struct habits habits = habits_of(own, general);
    estimate_play_tier(portions, &habits, penalty, worth);
    for (size_t i = 0; i < SECTIONS; i++)
        worth[i][TIER_SEEK] = (float)seek_worth(&portions->sections[i], plan->duration / SECTIONS,
                                                habits.seeks[i], penalty);
}
