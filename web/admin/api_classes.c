/* How the service classes are faring. They are set as settings. */
#include "stream/control_services.h"
#include "web/admin/handlers.h"
#include "web/admin/metrics.h"

#include <math.h>

struct standing {
    struct classes_report report;
    double hit_rates[CLASSES_MAX];
    struct class_shares found;
};

/* Until a class has seen a period end, the plays so far stand for it. */
static void read_standing(struct hub *hub, struct standing *standing)
{
    control_classes(hub, &standing->report);
    const struct balancer *balancer = &standing->report.balancer;
    for (size_t i = 0; i < balancer->count; i++)
        standing->hit_rates[i] = balancer->hit_rates[i] >= 0 ? balancer->hit_rates[i]
                                                             : class_hit_rate(balancer->totals[i]);
    standing->found = balancer_shares(balancer, standing->hit_rates);
}

// clang-format off
bool api_classes(struct call *call)
{
    struct standing standing;
    read_standing(call->console->hub, &standing);
    const struct balancer *balancer = &standing.report.balancer;
    json_t *classes = json_array();
    for (size_t i = 0; i < balancer->count; i++)
        json_array_append_new(classes, json_pack("{ss so so so so so so}",
            "name", standing.report.names[i],
            "goal", json_measure(balancer->goals[i]),
            "share", json_measure(standing.found.shares[i]),
            "weight", json_measure(balancer->weights[i]),
            "hit_ratio", json_measure(fmax(standing.hit_rates[i], 0)),
            "plays", json_count(balancer->totals[i].plays),
            "hits", json_count(balancer->totals[i].hits)));
    return call_reply(call, json_pack("{so so so}",
        "classes", classes,
        "deviation", json_measure(standing.found.deviation),
        "periods", json_count(balancer->periods)));
}
// clang-format on

void api_put_class_metrics(struct text *out, struct hub *hub)
{
    static const struct field metrics[] = {
        {"class_goal_ratio", "The class's goal share of the hit rate."},
        {"class_share_ratio", "The share that it has."},
        {"class_weight", "Its weight in replacement."},
        {"class_plays_total", "Its plays, since the classes were set."},
        {"class_hits_total", "Those that found all of their title's plan held."},
    };
    struct standing standing;
    read_standing(hub, &standing);
    const struct balancer *balancer = &standing.report.balancer;
    for (size_t metric = 0; balancer->count && metric < COUNT_OF(metrics); metric++) {
        metric_declare(out, metrics[metric].name, metrics[metric].value);
        for (size_t i = 0; i < balancer->count; i++) {
            const double values[COUNT_OF(metrics)] = {
                balancer->goals[i],
                standing.found.shares[i],
                balancer->weights[i],
                (double)balancer->totals[i].plays,
                (double)balancer->totals[i].hits,
            };
            metric_put_labelled(out, metrics[metric].name, "class", standing.report.names[i],
                                values[metric]);
        }
    }
}
