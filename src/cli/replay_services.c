#include "cli/replay_services.h"

#include <stdlib.h>

bool flag_service(const char *text, void *target, struct failure *failure)
{
    const struct service_flag *flag = target;
    struct setting_key key;
    return setting_key_parse(flag->name, &key, failure) &&
           config_add(&flag->services->config, SOURCE_FLAG, &key, text, failure);
}

static bool settle_classes(struct classes *classes, const struct settings *settings,
                           struct scenario *scenario, struct failure *failure)
{
    if (!classes_parse(settings->classes, classes, failure))
        return fail(failure, "--class: %s", failure->text);
    for (const struct service_class *class = classes->items;
         class < classes->items + classes->count; class ++) {
        for (size_t i = 0; i < class->test_count; i++) {
            if (class->tests[i].kind != CLASS_BY_PATH)
                return fail(failure, "--class: a replay knows paths, but no types or networks");
        }
    }
    scenario->classes = classes->count ? classes : NULL;
    scenario->class_terms = (struct balancer_terms){settings->class_control, settings->class_period,
                                                    settings->class_requests};
    return true;
}

bool replay_services_settle(struct replay_services *services, struct scenario *scenario,
                            struct failure *failure)
{
    /* Settings need an origin and a folder, though nothing here looks at them. */
    struct settings *settings =
        config_set(&services->config, SOURCE_FLAG, "origin", "/", failure) &&
                config_set(&services->config, SOURCE_FLAG, "cache-dir", "/", failure)
            ? config_resolve(&services->config, failure)
            : NULL;
    bool is_settled = settings && settle_classes(&services->classes, settings, scenario, failure);
    if (is_settled) {
        scenario->size_terms = (struct sizer_terms){.target = settings->target_hit_ratio,
                                                    .least = settings->min_cache_size,
                                                    .estimator = settings->size_estimator,
                                                    .trims = settings->size_trim};
        scenario->consistency = settings->consistency;
    }
    free(settings);
    return is_settled;
}
