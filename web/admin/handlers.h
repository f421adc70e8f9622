/* The handlers of the admin API. port.c has their routes, and ui/openapi.json describes them. */
#pragma once

#include "web/admin/call.h"

/* Fills in the reply, or returns false with a failure, which is a 400 unless `status` was set. */
typedef bool api_handler(struct call *call);

api_handler api_status, api_streams, api_history, api_changes, api_curve, api_advice, api_metrics;
api_handler api_renditions;
api_handler api_settings, api_settings_details, api_settings_change;
api_handler api_objects, api_bitrate, api_poster;
api_handler api_stage, api_jobs, api_jobs_cancel, api_purge;
api_handler api_reserve, api_reservations, api_reservation, api_reservation_log;
api_handler api_reservation_update, api_reservation_release, api_reservation_delete;
api_handler api_owners, api_owner_add, api_owner_remove;
api_handler api_profiles, api_profile_define, api_profile_remove, api_profile_arrive;
api_handler api_classes, api_sizing, api_consistency, api_invalidate, api_report;

/* Whether the token is an owner's, and whose. */
bool api_find_owner(struct desk *desk, const char *token, char name[SETTINGS_NAME_MAX]);

/* Parts that several replies share. These two need the live settings' lock. */
json_t *api_describe_settings(const struct settings *settings);
json_t *api_describe_sources(const struct live_settings *live, const struct settings *settings);

json_t *api_describe_usage(struct cache_usage usage);
