/* The planner. It plays the title against a link that delivers just the cutoff, and keeps a ledger
 * whose credit is how far the link is ahead of the player, in bytes. Each frame adds what the link
 * delivers while it shows, and takes out its hole: the part of it that is left at the origin. What
 * the credit cannot pay for is staged. The algorithms differ only in how much credit they let
 * stand.
 *
 * CC is by Zhang et al. (2000) and OC by Chang et al. (2001), as described in T. S. B. Sudarshan's
 * PhD thesis (BITS Pilani, 2007). */
#include "staging/plan.h"

#include <stdlib.h>

/* A group ends at the first key frame after the least time, or at any frame after the most. */
#define GROUP_SECONDS_MIN 0.9
#define GROUP_SECONDS_MAX 12.0

/* Two such amounts add up without overflow, whatever the rate and the times. */
#define BYTES_MAX 0x1p61

struct ledger {
    int64_t credit; /* below zero only while a play waits out the origin's latency */
    int64_t head;   /* what a play has when it begins */
    int64_t cap;    /* what the read-ahead can hold */
    bool seeks;     /* whether a play may begin at any key frame */
};

struct planner {
    const struct frame_table *table;
    struct plan *plan;
    double rate;     /* bytes a second that carry the title */
    int64_t backlog; /* the most that any run of frames up to here needs fetched beforehand */
};

/* Frames from `first` up to, and not including, `end`. */
struct group {
    size_t first, end;
};

static int64_t least(int64_t a, int64_t b)
{
    return a < b ? a : b;
}

static int64_t most(int64_t a, int64_t b)
{
    return a > b ? a : b;
}

static int64_t delivered_in(const struct planner *planner, double seconds)
{
    double bytes = planner->rate * seconds;
    return (int64_t)(bytes < -BYTES_MAX ? -BYTES_MAX : bytes < BYTES_MAX ? bytes : BYTES_MAX);
}

/* What the link delivers while a frame shows. A segment is due whole when it starts, so it has the
 * time of the one before it, and the first has none. */
static int64_t allowance(const struct planner *planner, size_t index)
{
    if (planner->plan->terms.segmented && index-- == 0)
        return 0;
    return delivered_in(planner, frames_end_time(planner->table, index)) -
           delivered_in(planner, planner->table->frames[index].time);
}

static struct ledger ledger_open(const struct planner *planner, double read_ahead, int64_t toll)
{
    const struct plan_terms *terms = &planner->plan->terms;
    int64_t cap = delivered_in(planner, read_ahead);
    int64_t head = least(cap, delivered_in(planner, terms->start_delay - terms->latency) - toll);
    return (struct ledger){head, head, cap, .seeks = terms->staging != STAGING_OC};
}

/* The algorithm's own ledger. CC is the one that counts on no read-ahead. */
static struct ledger ledger_of_algorithm(const struct planner *planner, int64_t toll)
{
    const struct plan_terms *terms = &planner->plan->terms;
    return ledger_open(planner, terms->staging == STAGING_CC ? 0 : terms->read_ahead, toll);
}

/* Moves on to a frame, and returns the largest hole that could arrive in time for it. */
static inline int64_t ledger_earn(struct ledger *ledger, const struct planner *planner,
                                  size_t index)
{
    bool is_key = planner->table->frames[index].key || planner->plan->terms.segmented;
    ledger->credit = least(ledger->credit, ledger->seeks && is_key ? ledger->head : ledger->cap);
    ledger->credit += allowance(planner, index);
    return planner->plan->terms.staging == STAGING_NONE ? 0 : most(ledger->credit, 0);
}

/* Takes the decision on one frame: `staged` lies within it, and the rest is its hole. */
static inline bool record(struct planner *planner, size_t index, struct extent staged)
{
    struct plan *plan = planner->plan;
    int64_t hole = planner->table->frames[index].size - (int64_t)extent_length(staged);
    planner->backlog = most(planner->backlog - allowance(planner, index), 0) + hole;
    plan->buffer_need = max_u64(plan->buffer_need, (uint64_t)planner->backlog);
    return staged.start == staged.end || extents_add(&plan->staged, staged);
}

static void begin_unit(struct plan *plan, const struct frame *frame)
{
    if (!plan->unit_count || plan->units[plan->unit_count - 1].offset < frame->offset)
        plan->units[plan->unit_count++] = (struct plan_unit){frame->offset, frame->time};
}

/* The frame layout: the origin supplies the front of each frame. A hole that does not run on from
 * the one before pays a toll, for its part of a multipart reply. */
static bool lay_out_frames(struct planner *planner)
{
    int64_t toll = planner->plan->terms.hole_overhead;
    struct ledger ledger = ledger_of_algorithm(planner, toll);
    uint64_t hole_end = planner->table->frames[0].offset; /* the head has paid the first toll */
    for (size_t i = 0; i < planner->table->count; i++) {
        const struct frame *frame = &planner->table->frames[i];
        int64_t due = frame->offset == hole_end ? 0 : toll;
        int64_t hole = least(frame->size, most(ledger_earn(&ledger, planner, i) - due, 0));
        if (hole) {
            ledger.credit -= hole + due;
            hole_end = frame->offset + (uint64_t)hole;
        }
        begin_unit(planner->plan, frame);
        struct extent tail = {frame->offset + (uint64_t)hole, frame->offset + frame->size};
        if (!record(planner, i, tail))
            return false;
    }
    return true;
}

/* The origin supplies the back of each segment. */
static bool lay_out_segments(struct planner *planner)
{
    struct ledger ledger = ledger_of_algorithm(planner, 0);
    for (size_t i = 0; i < planner->table->count; i++) {
        const struct frame *segment = &planner->table->frames[i];
        int64_t hole = least(segment->size, ledger_earn(&ledger, planner, i));
        ledger.credit -= hole;
        begin_unit(planner->plan, segment);
        struct extent front = {segment->offset, segment->offset + segment->size - (uint64_t)hole};
        if (!record(planner, i, front))
            return false;
    }
    return true;
}

static struct group group_from(const struct frame_table *table, size_t first)
{
    size_t end = first + 1;
    for (; end < table->count; end++) {
        double length = table->frames[end].time - table->frames[first].time;
        if (length >= (table->frames[end].key ? GROUP_SECONDS_MIN : GROUP_SECONDS_MAX))
            break;
    }
    return (struct group){first, end};
}

/* How many of the group's bytes the algorithm stages. */
static int64_t shortfall(const struct planner *planner, struct group group, struct ledger ledger)
{
    int64_t staged = 0;
    for (size_t i = group.first; i < group.end; i++) {
        int64_t size = planner->table->frames[i].size;
        int64_t hole = least(size, ledger_earn(&ledger, planner, i));
        ledger.credit -= hole;
        staged += size - hole;
    }
    return staged;
}

/* Whether the group plays with its first `front` bytes staged. If so, `ledger` moves past it. */
static bool plays_with_front(const struct planner *planner, struct group group, int64_t front,
                             struct ledger *ledger)
{
    struct ledger trial = *ledger;
    for (size_t i = group.first; i < group.end; i++) {
        int64_t size = planner->table->frames[i].size;
        int64_t hole = most(size - front, 0);
        if (hole > ledger_earn(&trial, planner, i))
            return false;
        trial.credit -= hole;
        front -= size - hole;
    }
    *ledger = trial;
    return true;
}

/* The shortest front, of at least `front` bytes, with which the group plays. Moving staged bytes
 * forward moves the hole back, and that is usually free. But the hole may then outgrow a short
 * read-ahead, or the head of a play that begins at a key frame inside a joined group. */
static int64_t settle_front(const struct planner *planner, struct group group, int64_t front,
                            struct ledger *ledger)
{
    if (plays_with_front(planner, group, front, ledger))
        return front;
    const struct frame *frames = planner->table->frames, *last = &frames[group.end - 1];
    int64_t enough = (int64_t)(last->offset + last->size - frames[group.first].offset);
    while (enough - front > 1) {
        int64_t middle = front + (enough - front) / 2;
        struct ledger trial = *ledger;
        *(plays_with_front(planner, group, middle, &trial) ? &enough : &front) = middle;
    }
    plays_with_front(planner, group, enough, ledger);
    return enough;
}

/* The gop layout: the origin supplies the back of each group. Even CC then reads ahead within a
 * group, so the link has a ledger of its own beside the algorithm's. */
static bool lay_out_groups(struct planner *planner)
{
    struct ledger algorithm = ledger_of_algorithm(planner, 0);
    struct ledger link = ledger_open(planner, planner->plan->terms.read_ahead, 0);
    for (struct group group = {0}; group.end < planner->table->count;) {
        group = group_from(planner->table, group.end);
        algorithm.credit = link.credit;
        int64_t front = settle_front(planner, group, shortfall(planner, group, algorithm), &link);
        begin_unit(planner->plan, &planner->table->frames[group.first]);
        for (size_t i = group.first; i < group.end; i++) {
            const struct frame *frame = &planner->table->frames[i];
            uint64_t staged = (uint64_t)least(front, frame->size);
            front -= (int64_t)staged;
            if (!record(planner, i, (struct extent){frame->offset, frame->offset + staged}))
                return false;
        }
    }
    return true;
}

static bool find_header(struct plan *plan, const struct frame_table *table)
{
    for (size_t i = 0; i < table->count; i++) {
        const struct frame *frame = &table->frames[i];
        struct extent gap = {plan->frames_end, frame->offset};
        if (gap.start < gap.end && !extents_add(&plan->header, gap))
            return false;
        plan->frames_end = frame->offset + frame->size;
    }
    return extents_add(&plan->header, (struct extent){plan->frames_end, table->file_size});
}

static bool lay_out(struct plan *plan, const struct frame_table *table)
{
    double cutoff = (double)plan->terms.cutoff / 8;
    struct planner planner = {table, plan, .rate = cutoff * (1 - plan->terms.overhead)};
    plan->units = calloc(table->count, sizeof *plan->units);
    bool (*lay)(struct planner *) = plan->terms.segmented              ? lay_out_segments
                                    : plan->terms.layout == LAYOUT_GOP ? lay_out_groups
                                                                       : lay_out_frames;
    if (!plan->units || !lay(&planner))
        return false;
    struct plan_unit *fitted = realloc(plan->units, max_u64(plan->unit_count, 1) * sizeof *fitted);
    plan->units = fitted ? fitted : plan->units;

    uint64_t drawn = plan->file_size - plan->header.bytes - plan->staged.bytes;
    if (cutoff * plan->duration >= 1)
        plan->link_utilisation = (double)drawn / (cutoff * plan->duration);
    return true;
}

struct plan *plan_make(const struct frame_table *table, const struct plan_terms *terms)
{
    struct plan *plan = malloc(sizeof *plan);
    if (!plan)
        return NULL;
    *plan = (struct plan){.terms = *terms,
                          .file_size = table->file_size,
                          .frame_count = table->count,
                          .duration = frames_duration(table)};
    if (find_header(plan, table) && (!table->count || lay_out(plan, table)))
        return plan;
    plan_free(plan);
    return NULL;
}

void plan_free(struct plan *plan)
{
    if (!plan)
        return;
    extents_free(&plan->header);
    extents_free(&plan->staged);
    free(plan->units);
    free(plan);
}
