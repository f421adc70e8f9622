#include "replace/demand.h"

#include "replace/measures.h"

/* AGES is the sum over the plays of what is left of each, times its age. */
enum { PLAYS, AGES, COUNTED_AT, TURNOVER };

#define SHORTEST_MEMORY 1.5 /* about that of LRU */
#define FEWEST_TITLES 64.0  /* a smaller cache forgets no faster */
#define LEARNING_RATE 0.01
#define STRANGER_PLAYS 0.25 /* what a title with no plays can be expected to have */

static double halvings_since(const struct fading *fading, const double *scores, double now)
{
    double seconds = fmax(0, now - scores[COUNTED_AT]);
    return (fading->half_life > 0 ? seconds / fading->half_life : 0) +
           fmax(0, fading->turnover - scores[TURNOVER]);
}

static void fade(const struct fading *fading, double *scores, double now)
{
    double halvings = halvings_since(fading, scores, now), left = exp2(-halvings);
    scores[AGES] = (scores[AGES] + scores[PLAYS] * halvings) * left;
    scores[PLAYS] *= left;
    scores[COUNTED_AT] = now;
    scores[TURNOVER] = fading->turnover;
}

/* A step along the gradient of this play's likelihood: had counts faded faster, its title's share
 * of them would be larger just if its plays are younger than plays in general. */
static void learn(struct fading *fading, const double *scores)
{
    const double *all = fading->all;
    if (fading->memory <= SHORTEST_MEMORY || !(scores[PLAYS] > 0 && all[AGES] > 0))
        return;
    double relative_age = (scores[AGES] / scores[PLAYS]) / (all[AGES] / all[PLAYS]);
    double trust = scores[PLAYS] / (scores[PLAYS] + STRANGER_PLAYS);
    double haste = fading->haste + LEARNING_RATE * trust * (1 - relative_age);
    fading->haste = fmin(fmax(haste, 0), log(fading->memory / SHORTEST_MEMORY));
}

void demand_count(struct fading *fading, struct item *item, size_t held_titles, double now)
{
    double *scores = item->history.scores;
    if (fading->memory > 0)
        fading->turnover +=
            exp(fading->haste) / (fading->memory * fmax((double)held_titles, FEWEST_TITLES));
    fade(fading, scores, now);
    fade(fading, fading->all, now);
    learn(fading, scores);
    scores[PLAYS]++;
    fading->all[PLAYS]++;
}

double demand_now(const struct fading *fading, const struct item *item, double now)
{
    return item->history.scores[PLAYS] * exp2(-halvings_since(fading, item->history.scores, now));
}

double demand_rank(const struct fading *fading, const struct item *item, double factor)
{
    const double *scores = item->history.scores;
    return decay_rank(scores[PLAYS] * factor, scores[COUNTED_AT], fading->half_life) +
           scores[TURNOVER];
}

void demand_resume(struct fading *fading, const struct item *item)
{
    fading->turnover = fmax(fading->turnover, item->history.scores[TURNOVER]);
}

void demand_adopt(struct item *item)
{
    item->history.scores[PLAYS] = (double)max_u64(item->history.plays, 1);
    item->history.scores[COUNTED_AT] = item->history.used_at;
}
