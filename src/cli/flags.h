/* A command's flags, declared once in a table that feeds both the parser and --help. */
#pragma once

#include "base/failure.h"

/* Turns a flag's text into the value at `target`. */
typedef bool flag_parser(const char *text, void *target, struct failure *failure);

flag_parser flag_text;   /* const char * */
flag_parser flag_size;   /* uint64_t */
flag_parser flag_rate;   /* uint64_t, above zero */
flag_parser flag_count;  /* uint64_t */
flag_parser flag_time;   /* double */
flag_parser flag_number; /* double */

struct flag {
    const char *name;  /* without the dashes */
    const char *value; /* its placeholder in the help; NULL for a switch, whose target is a bool */
    flag_parser *parse;
    void *target;
    const char *help;
};

struct usage {
    const char *command, *operands, *description;
    const struct flag *flags; /* ends with a zeroed one */
};

/* Takes "--name value" and "--name=value" anywhere before a "--", and moves the operands to the
 * front of `arguments`, leaving their number in `count`. Returns false when the command is over:
 * help or a complaint has been printed, and `status` is its exit status. */
bool flags_parse(const struct usage *usage, int *count, char **arguments, int *status);

/* Each prints "weir COMMAND: message" and returns the exit status: 2 for bad usage, else 1. */
PRINTF_LIKE(2) int usage_error(const char *command, const char *format, ...);
int command_failed(const char *command, const struct failure *failure);
