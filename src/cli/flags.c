#include "cli/flags.h"

#include "base/spelling.h"
#include "base/text.h"
#include "base/units.h"
#include "cli/commands.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

bool flag_text(const char *text, void *target, struct failure *failure)
{
    *(const char **)target = text;
    return *text || fail(failure, "the value is empty");
}

bool flag_size(const char *text, void *target, struct failure *failure)
{
    return units_parse_size(text, target, failure);
}

bool flag_rate(const char *text, void *target, struct failure *failure)
{
    return units_parse_rate(text, target, failure) &&
           (*(uint64_t *)target > 0 || fail(failure, "'%s' is not above zero", text));
}

bool flag_count(const char *text, void *target, struct failure *failure)
{
    return units_parse_count(text, target, failure);
}

bool flag_time(const char *text, void *target, struct failure *failure)
{
    return units_parse_time(text, target, failure);
}

bool flag_number(const char *text, void *target, struct failure *failure)
{
    return units_parse_number(text, target, failure);
}

static void complain(const char *command, const char *message)
{
    struct text line = {0};
    text_append_printable(&line, message);
    fprintf(stderr, "weir %s: %s\n", command, text_string(&line));
    text_free(&line);
}

int usage_error(const char *command, const char *format, ...)
{
    struct failure failure;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(failure.text, sizeof failure.text, format, arguments);
    va_end(arguments);
    complain(command, failure.text);
    return EXIT_USAGE;
}

int command_failed(const char *command, const struct failure *failure)
{
    complain(command, failure->text);
    return EXIT_FAILURE;
}

static void print_help(const struct usage *usage)
{
    printf("Usage: weir %s %s\n\n%s\n\n", usage->command, usage->operands, usage->description);
    for (const struct flag *flag = usage->flags; flag->name; flag++) {
        char left[80];
        snprintf(left, sizeof left, "--%s %s", flag->name, flag->value ? flag->value : "");
        printf("  %-28s %s\n", left, flag->help);
    }
}

static const struct flag *find_flag(const struct usage *usage, const char *argument,
                                    struct failure *failure)
{
    char name[80];
    const char *start = argument + strspn(argument, "-");
    snprintf(name, sizeof name, "%.*s", (int)strcspn(start, "="), start);
    struct spelling spelling = {.typed = name};
    for (const struct flag *flag = usage->flags; flag->name; flag++) {
        if (start == argument + 2 && strcmp(name, flag->name) == 0)
            return flag;
        spelling_offer(&spelling, flag->name);
    }
    int shown = (int)strcspn(argument, "=");
    if (spelling.nearest)
        failure_set(failure, "no flag %.*s; did you mean --%s?", shown, argument, spelling.nearest);
    else
        failure_set(failure, "no flag %.*s; --help lists them", shown, argument);
    return NULL;
}

/* Takes the flag at `*at`, and moves past its value if that is the next argument. */
static bool take_flag(const struct usage *usage, int count, char **arguments, int *at,
                      struct failure *failure)
{
    const struct flag *flag = find_flag(usage, arguments[*at], failure);
    if (!flag)
        return false;
    const char *equals = strchr(arguments[*at], '=');
    if (!flag->value) {
        *(bool *)flag->target = true;
        return !equals || fail(failure, "--%s takes no value", flag->name);
    }
    if (!equals && (*at + 1 == count || starts_with(arguments[*at + 1], "--")))
        return fail(failure, "--%s needs a value: %s", flag->name, flag->value);
    return flag->parse(equals ? equals + 1 : arguments[++*at], flag->target, failure) ||
           fail(failure, "--%s: %s", flag->name, failure->text);
}

bool flags_parse(const struct usage *usage, int *count, char **arguments, int *status)
{
    int operands = 0;
    bool flags_ended = false;
    for (int at = 0; at < *count; at++) {
        char *argument = arguments[at];
        struct failure failure;
        if (flags_ended || argument[0] != '-' || argument[1] == '\0') {
            arguments[operands++] = argument;
        } else if (strcmp(argument, "--") == 0) {
            flags_ended = true;
        } else if (strcmp(argument, "--help") == 0 || strcmp(argument, "-h") == 0) {
            print_help(usage);
            *status = EXIT_SUCCESS;
            return false;
        } else if (!take_flag(usage, *count, arguments, &at, &failure)) {
            *status = usage_error(usage->command, "%s", failure.text);
            return false;
        }
    }
    *count = operands;
    return true;
}
