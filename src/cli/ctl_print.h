/* The admin API's replies, for people. No text from the server reaches the terminal unescaped. */
#pragma once

#include "base/units.h"
#include "web/json.h"

typedef void ctl_printer(const json_t *reply);

ctl_printer ctl_print_status, ctl_print_streams, ctl_print_history, ctl_print_changes;
ctl_printer ctl_print_settings, ctl_print_curve, ctl_print_advice;
ctl_printer ctl_print_objects, ctl_print_title, ctl_print_bitrate;
ctl_printer ctl_print_jobs, ctl_print_batch, ctl_print_purged;
/* For programs: any reply, on one line. */
ctl_printer ctl_print_json;
ctl_printer ctl_print_reservations, ctl_print_reservation, ctl_print_reservation_log;
ctl_printer ctl_print_owners, ctl_print_token, ctl_print_profiles;
ctl_printer ctl_print_classes, ctl_print_sizing, ctl_print_consistency, ctl_print_invalidated;

/* One line of standard output, with control characters escaped. */
PRINTF_LIKE(1) void ctl_print_line(const char *format, ...);

/* For the printers. */
struct unit_text ctl_local_time(double seconds);

#define MOMENT_AT(object, key) ctl_local_time(json_number_at(object, key)).text
#define SIZE_AT(object, key) units_size(json_count_at(object, key)).text
#define RATE_AT(object, key) units_rate(json_count_at(object, key)).text
#define TIME_AT(object, key) units_time(json_number_at(object, key)).text
#define IS_SET(object, key) json_is_true(json_object_get(object, key))
#define each_item(item, object, key)                                                               \
    for (size_t index = 0; index < json_array_size(json_object_get(object, key)); index++)         \
        for (const json_t *item = json_array_get(json_object_get(object, key), index); (item);     \
             (item) = NULL)
