/* With no link, each play is sure of its cutoff and gets no more. It can then reckon a whole
 * stretch alone, and all that is left is to give turns in order of time.
 *
 * A link is shared out a tick at a time, as the server shares it: first the cutoff to each stream
 * whose staged bytes are held, then the rest in equal parts to the others. */
#include "replay/viewer.h"

#include <math.h>

#define TICK_SECONDS 0.5
#define USUAL_PATIENCE 3600.0

static double cutoff_of(const struct simulation *simulation)
{
    return (double)simulation->scenario->terms.cutoff / 8;
}

static void dismiss(struct simulation *simulation, struct viewer *viewer, double now)
{
    heap_remove(&simulation->turns, &viewer->node);
    list_remove(&viewer->link);
    simulation->viewer_count--;
    viewer_leave(viewer, now);
}

static void await_turn(struct simulation *simulation, struct viewer *viewer)
{
    viewer_fetch(viewer, INFINITY, cutoff_of(simulation));
    heap_place(&simulation->turns, (struct heap_entry){viewer->clock, .link = &viewer->node});
}

static struct viewer *next_in_turn(const struct simulation *simulation)
{
    const struct heap *turns = &simulation->turns;
    return turns->count ? CONTAINER_OF(turns->entries[0].link, struct viewer, node) : NULL;
}

static void give_turns(struct simulation *simulation, double time)
{
    for (struct viewer *viewer; (viewer = next_in_turn(simulation)) && viewer->clock <= time;) {
        if (viewer_take_turn(viewer, viewer->clock))
            await_turn(simulation, viewer);
        else
            dismiss(simulation, viewer, viewer->clock);
    }
}

static void enqueue(struct simulation *simulation, struct viewer *viewer, bool is_hungry)
{
    enum queue queue = viewer->stretch.is_staged ? QUEUE_STAGED : QUEUE_OTHER;
    list_append(&simulation->queues[queue + is_hungry], &viewer->link);
}

/* Bytes that another play pays for come on top of the share, up to the cutoff. */
static double rate_for(const struct simulation *simulation, const struct stretch *stretch,
                       double share)
{
    double cutoff = cutoff_of(simulation);
    double paced = share >= cutoff * stretch->own_share ? cutoff : share / stretch->own_share;
    return stretch->is_staged || paced > share ? paced : share;
}

/* Lets it draw at up to `share` for the tick that has just ended. Returns the rate that it used. */
static double serve(struct simulation *simulation, struct viewer *viewer, double share)
{
    double now = simulation->now, drawn = 0, patience = simulation->scenario->patience;
    bool stays = true;
    while (stays) {
        drawn += viewer_fetch(viewer, now, rate_for(simulation, &viewer->stretch, share));
        if (!viewer_wants_turn(viewer))
            break;
        stays = viewer_take_turn(viewer, now);
    }
    if (stays && viewer_waited(viewer, now) < (patience > 0 ? patience : USUAL_PATIENCE))
        enqueue(simulation, viewer, drawn >= 0.99 * share * TICK_SECONDS);
    else
        dismiss(simulation, viewer, now);
    return drawn / TICK_SECONDS;
}

/* Moves a class's two queues to `line`, and returns its length. */
static size_t line_up(struct simulation *simulation, enum queue class, struct list *line)
{
    size_t length = 0;
    list_init(line);
    for (enum queue queue = class; queue <= class + 1; queue++) {
        list_each_safe (struct viewer, viewer, &simulation->queues[queue], link) {
            list_append(line, &viewer->link);
            length++;
        }
    }
    return length;
}

static void share_tick(struct simulation *simulation)
{
    struct list lines[2];
    size_t lengths[] = {line_up(simulation, QUEUE_STAGED, &lines[0]),
                        line_up(simulation, QUEUE_OTHER, &lines[1])};
    double left = (double)simulation->scenario->link / 8;
    simulation->now += TICK_SECONDS;
    for (size_t i = 0; i < COUNT_OF(lines); i++) {
        list_each_safe (struct viewer, viewer, &lines[i], link)
            left = fmax(0, left - serve(simulation, viewer, left / (double)lengths[i]--));
    }
}

void audience_open(struct simulation *simulation)
{
    for (enum queue queue = 0; queue < QUEUE_COUNT; queue++)
        list_init(&simulation->queues[queue]);
}

void audience_admit(struct simulation *simulation, const struct record *request, bool counts)
{
    struct viewer *viewer = heap_reserve(&simulation->turns, simulation->viewer_count + 1)
                                ? viewer_arrive(simulation, request, counts)
                                : NULL;
    if (!viewer) {
        simulation->out_of_memory = true;
        return;
    }
    if (!simulation->viewer_count++)
        simulation->now = request->time;
    if (simulation->scenario->link)
        enqueue(simulation, viewer, true);
    else
        await_turn(simulation, viewer);
}

void audience_advance(struct simulation *simulation, double time)
{
    if (!simulation->scenario->link)
        give_turns(simulation, time);
    else
        while (simulation->viewer_count && simulation->now + TICK_SECONDS <= time)
            share_tick(simulation);
}

void audience_close(struct simulation *simulation)
{
    for (struct viewer *viewer; (viewer = next_in_turn(simulation));)
        dismiss(simulation, viewer, viewer->clock);
    for (enum queue queue = 0; queue < QUEUE_COUNT; queue++) {
        list_each_safe (struct viewer, viewer, &simulation->queues[queue], link)
            dismiss(simulation, viewer, simulation->now);
    }
    heap_free(&simulation->turns);
}
