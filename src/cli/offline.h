/* What the commands that work on files share: plan, trace and replay. */
#pragma once

#include "base/text.h"
#include "cli/flags.h"

#include <jansson.h>

flag_parser flag_staging; /* enum staging */
flag_parser flag_layout;  /* enum layout */
flag_parser flag_unit;    /* enum trace_unit */
flag_parser flag_fps;     /* double */
flag_parser flag_share;   /* double from 0 to 1, written as 20% or 0.2 */

/* clang-format off */
#define TRACE_FLAGS(options) \
    {"fps", "N", flag_fps, &(options)->fps, "a trace's frame rate, in place of its times"}, \
    {"unit", "bits|bytes", flag_unit, &(options)->unit, "what a trace's sizes count"}

#define RENDITION_FLAG(choice) \
    {"rendition", "CHOICE", flag_text, choice, \
     "of a playlist: best (default), worst, a height such as 720p, or a name"}

#define TERMS_FLAGS(terms) \
    {"start-delay", "TIME", flag_time, &(terms)->start_delay, \
     "how long a player waits before it begins (1s)"}, \
    {"read-ahead", "TIME", flag_time, &(terms)->read_ahead, \
     "how far a fetch may run ahead of the player (60s)"}, \
    {"latency", "TIME", flag_time, &(terms)->latency, "the origin's time to a first byte (0)"}
/* clang-format on */

/* Prints each line of `notes` on standard error, and empties it. */
void print_notes(const char *command, struct text *notes);
/* Takes the object; NULL stands for memory that ran out. Returns the exit status. */
int print_json(const char *command, json_t *object);
bool save_text(const char *path, const struct text *content, struct failure *failure);
