/* The admin API's replies, for people. No text from the server reaches the terminal unescaped. */
#pragma once

#include "web/json.h"

typedef void ctl_printer(const json_t *reply);

ctl_printer ctl_print_status, ctl_print_streams, ctl_print_history, ctl_print_changes;
ctl_printer ctl_print_settings, ctl_print_curve, ctl_print_advice;
ctl_printer ctl_print_objects, ctl_print_title, ctl_print_profile;
ctl_printer ctl_print_jobs, ctl_print_batch, ctl_print_purged;
/* For programs: any reply, on one line. */
ctl_printer ctl_print_json;

/* One line of standard output, with control characters escaped. */
PRINTF_LIKE(1) void ctl_print_line(const char *format, ...);
