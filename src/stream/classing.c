#include "stream/classing.h"

#include "base/clock.h"
#include "base/log.h"
#include "stream/library.h"

#include <stdlib.h>

struct classing {
    char written[SETTINGS_LIST_MAX];
    struct classes classes;
    struct balancer balancer;
};

static unsigned class_of(const struct title *title, const char *client)
{
    const struct title *member = list_first(&title->members, struct title, in_members);
    const char *type = fields_get(&(member ? member : title)->head->fields, "Content-Type");
    return classes_match(&title->hub->classing->classes, title->key, type, client);
}

void classing_enter(const struct title *title)
{
    cache_set_class(title->hub->cache, title->entry, class_of(title, NULL));
}

static bool hand_over_weights(struct hub *hub, const struct balancer *balancer)
{
    size_t count = balancer->terms.control == CONTROL_NONE ? 0 : balancer->count;
    return cache_weigh_classes(hub->cache, balancer->weights, count);
}

void classing_note_play(const struct title *title, const char *client)
{
    struct hub *hub = title->hub;
    struct balancer *balancer = &hub->classing->balancer;
    unsigned class = class_of(title, client);
    if (title->entry)
        cache_set_class(hub->cache, title->entry, class);
    if (balancer_note(balancer, class, title->entry && cache_holds_plan(title->entry), clock_now()))
        hand_over_weights(hub, balancer);
}

static void classify(struct title *title, void *context)
{
    (void)context;
    if (title->hub->classing && title->entry && !title->rendition)
        classing_enter(title);
}

static struct classing *start(struct hub *hub, struct balancer_terms terms)
{
    struct failure failure = {"out of memory"};
    struct classing *classing = malloc(sizeof *classing);
    if (classing && classes_parse(hub->settings.classes, &classing->classes, &failure)) {
        memcpy(classing->written, hub->settings.classes, sizeof classing->written);
        balancer_start(&classing->balancer, &classing->classes, terms);
        if (hand_over_weights(hub, &classing->balancer))
            return classing;
    }
    log_error("service classes are off: %s", failure.text);
    free(classing);
    return NULL;
}

void classing_apply(struct hub *hub)
{
    const struct settings *settings = &hub->settings;
    struct balancer_terms terms = {settings->class_control, settings->class_period,
                                   settings->class_requests};
    struct classing *old = hub->classing;
    if (old && strcmp(old->written, settings->classes) == 0 &&
        old->balancer.terms.control == terms.control) {
        old->balancer.terms = terms;
        return;
    }
    if (old)
        hand_over_weights(hub, &(struct balancer){0});
    free(old);
    hub->classing = settings->classes[0] ? start(hub, terms) : NULL;
    if (hub->classing)
        library_each(hub, classify, NULL);
}

void control_classes(struct hub *hub, struct classes_report *report)
{
    hub_lock(hub);
    const struct classing *classing = hub->classing;
    *report = (struct classes_report){0};
    if (classing)
        report->balancer = classing->balancer;
    for (size_t i = 0; classing && i < classing->classes.count; i++)
        memcpy(report->names[i], classing->classes.items[i].name, CLASS_NAME_MAX);
    hub_unlock(hub);
}
