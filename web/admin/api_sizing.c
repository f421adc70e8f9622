/* How size tuning is faring. It is set as settings. */
#include "stream/control_services.h"
#include "web/admin/handlers.h"
#include "web/admin/metrics.h"

// clang-format off
bool api_sizing(struct call *call)
{
    struct sizing_report report;
    control_sizing(call->console->hub, &report);
    return call_reply(call, json_pack("{ss so so so so so so so so}",
        "state", report.terms.target > 0 ? sizer_state_names[report.reading.state] : "off",
        "target", json_measure(report.terms.target),
        "hit_ratio", json_measure(report.reading.hit_ratio),
        "capacity", json_count(report.capacity),
        "used_bytes", json_count(report.footprint),
        "min_bytes", json_count(report.terms.least),
        "max_bytes", json_count(report.terms.most),
        "modelled_bytes", json_count(report.reading.modelled),
        "trim", json_measure(report.reading.trim)));
}
// clang-format on

void api_put_sizing_metrics(struct text *out, struct hub *hub)
{
    struct sizing_report report;
    control_sizing(hub, &report);
    if (report.terms.target == 0)
        return;
    metric_put(out, "sizing_capacity_bytes", (double)report.capacity,
               "What the cache may fill now.");
    metric_put(out, "sizing_target_ratio", report.terms.target, "The target-hit-ratio setting.");
    metric_put(out, "sizing_hit_ratio", report.reading.hit_ratio, "Recent plays that hit.");
    metric_put(out, "sizing_out_of_reach", report.reading.state == SIZER_OUT_OF_REACH,
               "1 while no allowed size meets the target.");
}
