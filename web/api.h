/* One call of the admin API, and the handlers that answer it. ui/openapi.json describes them. */
#pragma once

#include "web/console.h"

#include <microhttpd.h>

struct call {
    struct console *console;
    struct MHD_Connection *connection;
    const char *client;
    char owner[SETTINGS_NAME_MAX];   /* whose token it bears; empty for the admin's */
    char subject[SETTINGS_NAME_MAX]; /* what its path has in place of the route's {name} */
    json_t *body;                    /* an object, for a method that takes one */

    unsigned status;  /* 200 unless the handler says otherwise */
    const char *type; /* of `reply` */
    struct text reply;
    struct failure failure;
    json_t *details; /* further members for a refusal, or NULL */
};

/* Fills in the reply, or returns false with a failure, which is a 400 unless `status` was set. */
typedef bool api_handler(struct call *call);

api_handler api_status, api_streams, api_history, api_changes, api_curve, api_advice, api_metrics;
api_handler api_renditions;
api_handler api_settings, api_settings_details, api_settings_change;
api_handler api_objects, api_profile, api_poster;
api_handler api_stage, api_jobs, api_jobs_cancel, api_purge;
api_handler api_reserve, api_reservations, api_reservation, api_reservation_log;
api_handler api_reservation_update, api_reservation_release, api_reservation_delete;
api_handler api_owners, api_owner_add, api_owner_remove;
api_handler api_profiles, api_profile_define, api_profile_remove, api_profile_arrive;
api_handler api_classes, api_sizing, api_consistency, api_invalidate, api_report;

/* Whether the token is an owner's, and whose. */
bool api_find_owner(struct desk *desk, const char *token, char name[SETTINGS_NAME_MAX]);

/* Takes over `json`, which is NULL if memory ran out. */
bool call_reply(struct call *call, json_t *json);
#define call_refuse(call, code, ...) ((call)->status = (code), fail(&(call)->failure, __VA_ARGS__))
#define call_out_of_memory(call) call_refuse(call, MHD_HTTP_SERVICE_UNAVAILABLE, "out of memory")

/* A query parameter, or NULL. */
const char *call_parameter(const struct call *call, const char *name);
/* Each leaves its target as it is when the parameter is missing. */
bool call_count(struct call *call, const char *name, uint64_t most, uint64_t *count);
bool call_choice(struct call *call, const char *name, const char *const *choices, int *index);
/* The "path" parameter, which must be there, as a checked request target. */
const char *call_path(struct call *call);
/* Refuses a body with a member that is not in `known`, which ends with NULL. */
bool call_check_members(struct call *call, const char *const *known);

/* Parts that several replies share. These two need the tuning's lock. */
json_t *api_describe_settings(const struct settings *settings);
json_t *api_describe_sources(const struct tuning *tuning, const struct settings *settings);
json_t *api_describe_usage(struct cache_usage usage);
/* Keeps a spreadsheet from taking the cell for a formula. */
void api_append_csv(struct text *out, const char *cell);

/* Prometheus' text format. A name that ends with _total is a counter's. */
void metric_put(struct text *out, const char *name, double value, const char *help);
/* The same in two steps, for a metric with a label whose text needs no escaping. */
void metric_declare(struct text *out, const char *name, const char *help);
void metric_put_labelled(struct text *out, const char *name, const char *label, const char *text,
                         double value);
void api_put_reservation_metrics(struct text *out, struct desk *desk);
void api_put_class_metrics(struct text *out, struct hub *hub);
void api_put_sizing_metrics(struct text *out, struct hub *hub);
void api_put_consistency_metrics(struct text *out, struct hub *hub);

/* Each of struct counters, declared once for the status and the metrics. */
struct counter {
    const char *name, *metric, *help;
    size_t offset;
};
extern const struct counter counter_table[]; /* ends with a zeroed one */
uint64_t counter_value(const struct counter *counter, const struct counters *counters);
/* The hub's status, with the jobs that have yet to reach it counted in. */
void api_read_status(struct console *console, struct status_report *status);

/* The same for the figures of renditions. */
struct transcode_figure {
    const char *name, *metric, *help;
    size_t offset;
    bool is_count; /* else a double */
};
extern const struct transcode_figure transcode_figures[]; /* ends with a zeroed one */
double transcode_figure_value(const struct transcode_figure *figure,
                              const struct transcode_report *report);
